// Package localio does I/O on pipes, terminals and devices in a way that a
// context can end. The system calls themselves cannot be ended: O_NONBLOCK would
// also change the descriptors of the other processes that share a stream. So
// each call that may block runs in a goroutine, which is abandoned if need be.
package localio

import (
	"context"
	"io"
	"os"

	"github.com/gfskit/gfskit/internal/bytesize"
)

// bufferBytes is the most that one call moves.
const bufferBytes = 256 * bytesize.KiB

// Open is [os.OpenFile] for a file that exists. It gives up when ctx ends,
// since a named pipe opens only once its other end does.
func Open(ctx context.Context, name string, flag int) (*os.File, error) {
	return Await(ctx, func() (*os.File, error) { return os.OpenFile(name, flag, 0) })
}

// Await returns what open does, unless ctx ends first. It then closes what open still returns.
func Await[T io.Closer](ctx context.Context, open func() (T, error)) (T, error) {
	type result struct {
		opened T
		err    error
	}
	done := make(chan result)
	go func() {
		opened, err := open()
		select {
		case done <- result{opened, err}:
		case <-ctx.Done():
			if err == nil {
				opened.Close()
			}
		}
	}()
	select {
	case r := <-done:
		return r.opened, r.err
	case <-ctx.Done():
		var none T
		return none, ctx.Err()
	}
}
