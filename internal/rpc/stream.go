package rpc

import (
	"io"
	"slices"
)

// StreamWriter is an io.Writer that sends bytes as the messages of a stream.
type StreamWriter func(data []byte) error

func (send StreamWriter) Write(p []byte) (int, error) {
	for data := range slices.Chunk(p, 1<<20) {
		// gRPC may use a message after Send, and an io.Writer may not keep p.
		if err := send(slices.Clone(data)); err != nil {
			return 0, err
		}
	}
	return len(p), nil
}

// NewStreamReader returns a reader of the data in a stream's messages.
func NewStreamReader[M interface{ GetData() []byte }](recv func() (M, error)) io.Reader {
	return &streamReader{next: func() ([]byte, error) {
		msg, err := recv()
		return msg.GetData(), err
	}}
}

type streamReader struct {
	next func() ([]byte, error)
	rest []byte
	err  error
}

func (r *streamReader) Read(p []byte) (int, error) {
	for len(r.rest) == 0 {
		if r.err != nil {
			return 0, r.err
		}
		r.rest, r.err = r.next()
	}
	n := copy(p, r.rest)
	r.rest = r.rest[n:]
	return n, nil
}
