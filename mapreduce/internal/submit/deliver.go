package submit

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"

	"github.com/gfskit/gfskit/mapreduce/internal/layout"
)

// deliver copies the parts of a committed result to where the user wants them.
func (s *submission) deliver(ctx context.Context, parts int) error {
	switch {
	case inCluster(s.Output):
		return nil
	case s.toStdout():
		return s.print(ctx, parts)
	}
	if err := s.save(ctx, parts); err != nil {
		return pathError("output", s.Output, err)
	}
	return nil
}

func (s *submission) print(ctx context.Context, parts int) error {
	// Left alone, a reader such as head would kill this process before it has cleaned up.
	brokenPipe := make(chan os.Signal, 1)
	signal.Notify(brokenPipe, syscall.SIGPIPE)
	defer signal.Stop(brokenPipe)

	// A pager may block a write for ever, and must not keep Ctrl-C from working.
	done := make(chan error, 1)
	go func() { done <- s.copyOut(ctx, parts, s.Stdout) }()
	var interrupted <-chan struct{}
	if _, isFile := s.Stdout.(*os.File); isFile { // any other writer is the caller's again once Run returns
		interrupted = ctx.Done()
	}
	select {
	case err := <-done:
		if errors.Is(err, syscall.EPIPE) {
			return nil // the reader has all that it wants
		}
		return err
	case <-interrupted:
		return ctx.Err()
	}
}

// save makes the file appear whole or not at all. A file that it replaces keeps
// its permissions, and the symbolic links that lead to it.
func (s *submission) save(ctx context.Context, parts int) error {
	target := followLinks(s.Output)
	temp := filepath.Join(filepath.Dir(target), ".gfs-"+s.id)
	file, err := os.OpenFile(temp, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	defer os.Remove(temp)
	defer file.Close()
	if old, err := os.Stat(target); err == nil {
		if err := file.Chmod(old.Mode().Perm()); err != nil {
			return err
		}
	}
	if err := s.copyOut(ctx, parts, file); err != nil {
		return err
	}
	if err := errors.Join(file.Sync(), file.Close()); err != nil {
		return err
	}
	if !s.Overwrite {
		// Unlike a rename, a link refuses a file that has appeared meanwhile. Not every file system has them.
		if os.Link(temp, s.Output) == nil {
			return nil
		}
		if _, err := os.Lstat(s.Output); !errors.Is(err, fs.ErrNotExist) {
			return errOutputExists
		}
	}
	return os.Rename(temp, target)
}

func (s *submission) copyOut(ctx context.Context, parts int, w io.Writer) error {
	for i := range parts {
		file, err := s.fs.Open(ctx, layout.Part(layout.Result(s.id), i))
		if err != nil {
			return err
		}
		_, err = file.WriteTo(w)
		if file.Close(); err != nil {
			return err
		}
	}
	return nil
}
