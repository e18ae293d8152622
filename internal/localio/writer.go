package localio

import (
	"context"
	"io"
	"os"
	"sync"
	"time"
)

// patience is how long a write may still take once its context has ended. It
// lets a command finish its last lines for a reader that is merely slow.
const patience = time.Second

// Writer returns a writer to w that gives up, for good, if a write is stalled
// after ctx has ended. Only a pipe, a socket or a device can stall, so anything
// else is returned as it is.
func Writer(ctx context.Context, w io.Writer) io.Writer {
	file, ok := w.(*os.File)
	if !ok {
		return w
	}
	if info, err := file.Stat(); err == nil && (info.Mode().IsRegular() || isNull(info)) {
		return w
	}
	return &writer{ctx: ctx, file: file}
}

func isNull(info os.FileInfo) bool {
	null, err := os.Stat(os.DevNull)
	return err == nil && os.SameFile(info, null)
}

// File returns the file that w is, or that a [Writer] writes to. Otherwise it returns nil.
func File(w io.Writer) *os.File {
	if wrapper, ok := w.(*writer); ok {
		return wrapper.file
	}
	file, _ := w.(*os.File)
	return file
}

type writer struct {
	ctx  context.Context
	file *os.File

	mu        sync.Mutex // guards the fields below, and keeps each Write in one piece
	buffer    []byte     // an abandoned write may still send it, so it cannot be the caller's
	abandoned bool
}

func (w *writer) Write(p []byte) (total int, err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for total < len(p) && err == nil {
		var n int
		n, err = w.writePiece(p[total:min(len(p), total+bufferBytes)])
		total += n
	}
	return total, err
}

func (w *writer) writePiece(p []byte) (int, error) {
	if w.abandoned {
		return 0, w.ctx.Err()
	}
	w.buffer = append(w.buffer[:0], p...)
	var n int
	done := make(chan error, 1)
	go func() {
		var err error
		n, err = w.file.Write(w.buffer)
		done <- err
	}()
	select {
	case err := <-done:
		return n, err
	case <-w.ctx.Done():
	}
	select {
	case err := <-done:
		return n, err
	case <-time.After(patience):
		w.abandoned = true
		return 0, w.ctx.Err()
	}
}
