package rpc

import (
	"context"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"

	"github.com/gfskit/gfskit/internal/fault"
)

// Masters is a connection to whichever master answers. It retries unary calls
// while they are unavailable, so they must be safe to repeat.
type Masters struct {
	pool    *Pool
	addrs   []string
	timeout time.Duration
	current atomic.Uint32
}

// NewMasters returns a connection that retries each call for at most timeout.
func NewMasters(pool *Pool, addrs []string, timeout time.Duration) *Masters {
	return &Masters{pool: pool, addrs: addrs, timeout: timeout}
}

// Invoke implements grpc.ClientConnInterface.
func (m *Masters) Invoke(ctx context.Context, method string, req, resp any, opts ...grpc.CallOption) error {
	backoff := Backoff{Timeout: m.timeout}
	for {
		turn := m.current.Load()
		err := m.conn(turn).Invoke(ctx, method, req, resp, opts...)
		if fault.KindOf(err) != fault.Unavailable {
			return err
		}
		m.current.CompareAndSwap(turn, turn+1)
		if err := backoff.Wait(ctx, err); err != nil {
			return err
		}
	}
}

// NewStream implements grpc.ClientConnInterface. A broken stream is the caller's to retry.
func (m *Masters) NewStream(ctx context.Context, desc *grpc.StreamDesc, method string, opts ...grpc.CallOption) (grpc.ClientStream, error) {
	turn := m.current.Load()
	stream, err := m.conn(turn).NewStream(ctx, desc, method, opts...)
	if fault.KindOf(err) == fault.Unavailable {
		m.current.CompareAndSwap(turn, turn+1)
	}
	return stream, err
}

func (m *Masters) conn(turn uint32) grpc.ClientConnInterface {
	return m.pool.Control(m.addrs[turn%uint32(len(m.addrs))])
}
