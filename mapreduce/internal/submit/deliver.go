package submit

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"iter"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/internal/format/compress"
	"github.com/gfskit/gfskit/internal/localio"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

var errResultGone = errors.New("the job's result was removed before it was read, as it is once the cluster has heard nothing from its client for a while; run the job again")

// deliver copies the parts of a committed result to where the user wants them.
func (s *submission) deliver(ctx context.Context, status *pb.JobStatus) error {
	switch {
	case inCluster(s.Output) || s.keepAt != "":
		return nil
	case s.toStdout():
		return s.print(ctx, status, s.Stdout)
	case s.toStream:
		if err := s.writeInto(ctx, status); err != nil {
			return pathError("output", s.Output, err)
		}
		return nil
	}
	if err := s.save(ctx, status); err != nil {
		return pathError("output", s.Output, err)
	}
	s.warnOfMisnamed()
	return nil
}

func (s *submission) writeInto(ctx context.Context, status *pb.JobStatus) error {
	stream, err := localio.Open(ctx, s.Output, os.O_WRONLY)
	if err != nil {
		return err
	}
	return cmp.Or(s.print(ctx, status, stream), stream.Close())
}

func (s *submission) print(ctx context.Context, status *pb.JobStatus, w io.Writer) error {
	// Left alone, a reader such as head would kill this process before it has cleaned up.
	brokenPipe := make(chan os.Signal, 1)
	signal.Notify(brokenPipe, syscall.SIGPIPE)
	defer signal.Stop(brokenPipe)

	// A pager may block a write for ever, and must not keep Ctrl-C from working.
	done := make(chan error, 1)
	go func() { done <- s.copyOut(ctx, status, w) }()
	var interrupted <-chan struct{}
	if _, isFile := w.(*os.File); isFile { // any other writer is the caller's again once Run returns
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
func (s *submission) save(ctx context.Context, status *pb.JobStatus) error {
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
	if err := s.copyOut(ctx, status, file); err != nil {
		return err
	}
	if err := errors.Join(file.Sync(), file.Close()); err != nil {
		return err
	}
	if !s.Overwrite {
		// Unlike a rename, a link refuses a file that has appeared meanwhile. Not every file system has them.
		if os.Link(temp, s.Output) == nil {
			return syncParent(s.Output)
		}
		if _, err := os.Lstat(s.Output); !errors.Is(err, fs.ErrNotExist) {
			return errOutputExists
		}
	}
	if err := os.Rename(temp, target); err != nil {
		return err
	}
	return syncParent(target)
}

// syncParent makes a new name durable, where the directory allows that: one may be unreadable, or a network's share.
func syncParent(name string) error {
	err := disk.OS{}.SyncDir(filepath.Dir(name))
	if errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EINVAL) || errors.Is(err, errors.ErrUnsupported) {
		return nil
	}
	return err
}

// A ConcatFunc makes one file of several parts.
type ConcatFunc func(w io.Writer, parts iter.Seq2[*io.SectionReader, error]) error

// copyOut writes the result as one file.
func (s *submission) copyOut(ctx context.Context, status *pb.JobStatus, w io.Writer) error {
	return s.WriteOne(w, int(status.Stages[len(status.Stages)-1].Tasks), func(i int) (Part, error) {
		file, err := s.fs.Open(ctx, layout.Part(s.Spec.Output, i))
		if errors.Is(err, fs.ErrNotExist) {
			return nil, errResultGone
		} else if err != nil {
			return nil, err
		}
		info, err := file.Stat()
		if err != nil {
			return nil, errors.Join(err, file.Close())
		}
		return storedPart{file, info.Size()}, nil
	})
}

// A Part is an open file of a result.
type Part interface {
	format.File
	io.WriterTo
	io.Closer
}

type storedPart struct {
	*gfs.File
	size int64
}

func (p storedPart) Size() int64 { return p.size }

// WriteOne makes one file of a result's parts, which are not compressed.
func (r *Request) WriteOne(w io.Writer, parts int, open func(i int) (Part, error)) error {
	each := func(yield func(Part, error) bool) {
		for i := range parts {
			part, err := open(i)
			if err != nil {
				yield(nil, err)
				return
			}
			more := yield(part, nil)
			if part.Close(); !more {
				return
			}
		}
	}
	return compress.Write(w, r.Compression, func(w io.Writer) error {
		if r.Concat != nil && parts > 1 {
			return concat(w, r.Concat, each)
		}
		for part, err := range each {
			if err == nil {
				_, err = part.WriteTo(w)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

func concat(w io.Writer, concat ConcatFunc, parts iter.Seq2[Part, error]) error {
	buffered := bufio.NewWriterSize(w, 64<<10)
	err := concat(buffered, func(yield func(*io.SectionReader, error) bool) {
		for part, err := range parts {
			if err != nil {
				yield(nil, err)
				return
			}
			if !yield(format.RandomAccess(part), nil) {
				return
			}
		}
	})
	if err != nil {
		return err
	}
	return buffered.Flush()
}
