package localio

import (
	"cmp"
	"context"
	"io"
)

// Reader returns a reader of r that gives up when ctx ends. Closing stdin
// would not end a read that is waiting on it. It never reads ahead, so it holds
// nothing back when it gives up.
func Reader(ctx context.Context, r io.Reader) io.Reader {
	return &reader{ctx: ctx, source: r, buffer: make([]byte, bufferBytes)}
}

type reader struct {
	ctx    context.Context
	source io.Reader
	buffer []byte // an abandoned read may still fill it, so it cannot be the caller's
	err    error  // the source's is final, or a terminal would need Ctrl-D more than once
}

func (r *reader) Read(p []byte) (int, error) {
	if err := cmp.Or(r.err, r.ctx.Err()); err != nil {
		return 0, err
	}
	var n int
	done, room := make(chan error, 1), r.buffer[:min(len(p), len(r.buffer))]
	go func() {
		var err error
		n, err = r.source.Read(room)
		done <- err
	}()
	select {
	case r.err = <-done:
		return copy(p, room[:n]), r.err
	case <-r.ctx.Done():
		return 0, r.ctx.Err()
	}
}
