package transfer

import (
	"context"

	"github.com/gfskit/gfskit/gfs/internal/checksum"
	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// windowBytes is how much a writer has in flight, and so keeps for a retry. It
// covers the time of an fsync, and of fetching the next chunk's lease.
const windowBytes = 32 << 20

// Window writes consecutive bytes, many pieces at a time. It is for one goroutine.
type Window struct {
	file  *File
	ctx   context.Context
	retry writeRetry

	offset int64       // of the buffer
	buffer *rpc.Buffer // being filled
	filled int

	pending      []*write // in order
	pendingBytes int64
}

type write struct {
	payload
	offset   int64
	pipe     *pipe
	mutation *mutation
}

// NewWindow returns a window that starts at offset.
func (f *File) NewWindow(ctx context.Context, offset int64) *Window {
	return &Window{file: f, ctx: ctx, retry: f.newWriteRetry(), offset: offset}
}

// Durable returns the offset below which everything has been acknowledged.
func (w *Window) Durable() int64 { return w.offset - w.pendingBytes }

// Space returns room for the next bytes. Fill some of it, and call Advance.
func (w *Window) Space() []byte {
	if w.buffer == nil {
		// A piece ends on a block boundary, so the servers can reuse the sums of the next.
		chunkSize := w.file.ChunkSize
		size := min(frameBytes, chunkSize/4/checksum.BlockSize*checksum.BlockSize) - w.offset%checksum.BlockSize
		w.buffer = rpc.NewBuffer(int(min(size, chunkSize-w.offset%chunkSize)))
	}
	return w.buffer.Bytes()[w.filled:]
}

// Advance takes in n bytes of Space. It blocks while the window is full.
func (w *Window) Advance(n int) error {
	if w.filled += n; w.filled < w.buffer.Len() {
		return nil
	}
	return w.send()
}

// Write implements io.Writer.
func (w *Window) Write(p []byte) (written int, err error) {
	for written < len(p) && err == nil {
		n := copy(w.Space(), p[written:])
		written, err = written+n, w.Advance(n)
	}
	return written, err
}

// Flush returns once everything written is durable.
func (w *Window) Flush() (err error) {
	if w.filled > 0 {
		err = w.send()
	}
	for len(w.pending) > 0 && err == nil {
		err = w.settle()
	}
	return err
}

// Close abandons what is not yet durable.
func (w *Window) Close() {
	for _, write := range w.pending {
		write.data.Free()
		if write.pipe != nil {
			write.pipe.release()
		}
	}
	w.buffer.Free()
	w.pending, w.buffer = nil, nil
	w.file.writes.Add(1)
}

func (w *Window) send() error {
	w.buffer.Truncate(w.filled)
	next := &write{payload: newPayload(w.buffer), offset: w.offset}
	// It follows its neighbour even into a failed pipe, so that the retry keeps their order.
	if n := len(w.pending); n > 0 && w.pending[n-1].pipe.index == w.offset/w.file.ChunkSize {
		next.pipe = w.pending[n-1].pipe
		next.pipe.users.Add(1)
	}
	w.pending, w.pendingBytes = append(w.pending, next), w.pendingBytes+int64(w.filled)
	w.offset, w.buffer, w.filled = w.offset+int64(w.filled), nil, 0

	err := w.submit(next)
	for err == nil && len(w.pending) > 0 {
		if oldest := w.pending[0]; w.pendingBytes < windowBytes && !oldest.mutation.answered() && oldest.pipe.ctx.Err() == nil {
			break
		}
		err = w.settle()
	}
	return err
}

func (w *Window) submit(write *write) (err error) {
	if write.pipe == nil {
		req := &gfsv1.LeaseRequest{Index: write.offset / w.file.ChunkSize, Need: write.offset%w.file.ChunkSize + int64(write.data.Len())}
		if write.pipe, err = w.file.acquire(w.ctx, req, &w.retry); err != nil {
			return err
		}
	}
	write.mutation = write.pipe.submit(w.ctx, write.payload, place{offset: new(write.offset % w.file.ChunkSize)})
	return nil
}

// settle waits for the oldest write. If its pipe has failed, it sends all of
// that pipe's writes again under a new lease.
func (w *Window) settle() error {
	oldest := w.pending[0]
	broken := oldest.pipe
	err := broken.await(w.ctx, oldest.mutation)
	if err == nil {
		w.pending, w.pendingBytes = w.pending[1:], w.pendingBytes-int64(oldest.data.Len())
		oldest.data.Free()
		oldest.pipe.release()
		w.retry.progress()
		return nil
	}
	w.retry.failedVersion = broken.chunk.GetVersion()
	if err := w.retry.after(w.ctx, err); err != nil {
		return err
	}
	for _, write := range w.pending {
		if write.pipe != broken {
			continue
		}
		broken.release()
		if write.pipe = nil; write != oldest {
			write.pipe = oldest.pipe
			write.pipe.users.Add(1)
		}
		if err := w.submit(write); err != nil {
			return err
		}
	}
	return nil
}
