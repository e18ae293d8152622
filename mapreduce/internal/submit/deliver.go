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
	"slices"
	"syscall"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/internal/format/compress"
	"github.com/gfskit/gfskit/internal/localio"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
)

var errResultGone = errors.New("the job's result was removed before it was read, as it is once the cluster has heard nothing from its client for a while; run the job again")

// deliver copies the committed results that are not for the cluster to where the user wants them.
// Files come first, since the reader of a pipe may take its time, or leave early.
func (s *submission) deliver(ctx context.Context) error {
	if err := s.save(ctx); err != nil {
		return err
	}
	for i := range s.Outputs {
		switch o := &s.Outputs[i]; {
		case o.toStdout():
			if err := s.print(ctx, o, s.Stdout); err != nil {
				return err
			}
		case o.stream:
			if err := s.writeInto(ctx, o); err != nil {
				return o.failure(err)
			}
		}
	}
	return nil
}

func (s *submission) writeInto(ctx context.Context, o *Output) error {
	stream, err := localio.Open(ctx, o.Path, os.O_WRONLY)
	if err != nil {
		return err
	}
	return cmp.Or(s.print(ctx, o, stream), stream.Close())
}

func (s *submission) print(ctx context.Context, o *Output, w io.Writer) error {
	// Left alone, a reader such as head would kill this process before it has cleaned up.
	brokenPipe := make(chan os.Signal, 1)
	signal.Notify(brokenPipe, syscall.SIGPIPE)
	defer signal.Stop(brokenPipe)

	// A pager may block a write for ever, and must not keep Ctrl-C from working.
	done := make(chan error, 1)
	go func() { done <- s.copyOut(ctx, o, w) }()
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

// listResult returns a committed directory and all that is in it, in order.
func (s *submission) listResult(ctx context.Context, dir string) (entries []*gfs.FileInfo, _ error) {
	for info, err := range s.fs.Walk(ctx, dir) {
		if err != nil {
			return nil, gone(err)
		}
		entries = append(entries, info)
	}
	return entries, nil
}

func gone(err error) error {
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, gfs.ErrChanged) {
		return errResultGone
	}
	return err
}

// copyOut writes an output as one file.
func (s *submission) copyOut(ctx context.Context, o *Output, w io.Writer) error {
	dir := o.committedAt(s.id)
	parts, err := s.listResult(ctx, dir)
	if err != nil {
		return err
	}
	parts = slices.DeleteFunc(parts, func(info *gfs.FileInfo) bool { return info.IsDir() || info.Path() == layout.Success(dir) })
	return gone(o.WriteOne(w, len(parts), func(i int) (Part, error) {
		file, err := s.fs.OpenInfo(ctx, parts[i])
		return storedPart{file, parts[i].Size()}, err
	}))
}

func (s *submission) copyPart(ctx context.Context, part *gfs.FileInfo, w io.Writer) error {
	file, err := s.fs.OpenInfo(ctx, part)
	if err != nil {
		return err
	}
	defer file.Close()
	_, err = file.WriteTo(w)
	return gone(err)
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

// WriteOne makes one file of the output's parts, which are not compressed.
func (o *Output) WriteOne(w io.Writer, parts int, open func(i int) (Part, error)) error {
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
	return compress.Write(w, o.Compression, func(w io.Writer) error {
		if o.Concat != nil && parts > 1 {
			return concat(w, o.Concat, each)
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
