package rpc

import (
	"context"
	"maps"
	"net"
	"slices"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/health/grpc_health_v1"
)

// A slow call is fine, but a silent peer is not. gRPC's keepalive cannot ping
// more often than every 10 s, so the pool probes a quiet peer itself. It counts
// ticks, not time: if this process is paused, its peers are not blamed.
const (
	watchTick       = 500 * time.Millisecond
	probeAfterTicks = 2
	cutAfterTicks   = 8
	dropAfterTicks  = 600 // without a call

	connectTimeout  = 3 * time.Second
	clientPingAfter = 30 * time.Second
)

// LongestSilence is the most that a call waits on a peer that has frozen.
const LongestSilence = (cutAfterTicks + 1) * watchTick

// conn is one gRPC connection and what the watchdog knows of it.
type conn struct {
	grpc *grpc.ClientConn
	dial Dialer

	calls    atomic.Int64 // in progress
	socket   atomic.Pointer[socket]
	heard    atomic.Bool                   // since the last tick
	refused  atomic.Bool                   // the last dial failed
	distrust atomic.Pointer[distrustError] // why, if it was in the handshake

	quietTicks, idleTicks int // guarded by Pool.mu
}

func (c *conn) connect(ctx context.Context, addr string) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	raw, err := c.dial(ctx, addr)
	c.refused.Store(err != nil)
	if err != nil {
		// Otherwise it stands until the next handshake ends, as gRPC's own error does.
		c.distrust.Store(nil)
		return nil, err
	}
	s := &socket{raw, &c.heard}
	c.socket.Store(s)
	return s, nil
}

// explain replaces gRPC's account of a failed handshake.
func (c *conn) explain(err error) error {
	if distrust := c.distrust.Load(); distrust != nil && unavailable(err) {
		return *distrust
	}
	return err
}

type socket struct {
	net.Conn
	heard *atomic.Bool
}

func (s *socket) Read(p []byte) (int, error) {
	n, err := s.Conn.Read(p)
	if n > 0 {
		s.heard.Store(true)
	}
	return n, err
}

// Write counts bulk as a sign of life, since on a slow link a probe waits
// behind it. A hung peer soon stops taking bulk, but takes small writes for long.
func (s *socket) Write(p []byte) (int, error) {
	const bulkBytes = 64 << 10
	n, err := s.Conn.Write(p)
	if n >= bulkBytes {
		s.heard.Store(true)
	}
	return n, err
}

func (p *Pool) watch(ctx context.Context, generation uint64) {
	ticker := time.NewTicker(watchTick)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		latest := p.own.Refresh()
		p.mu.Lock()
		if latest != generation { // the old certificate may soon expire, or be revoked
			generation, p.retired = latest, slices.AppendSeq(p.retired, maps.Values(p.conns))
			clear(p.conns)
		}
		p.retired = slices.DeleteFunc(p.retired, func(c *conn) bool {
			if c.tick(ctx); c.idleTicks > 0 {
				go c.grpc.Close()
			}
			return c.idleTicks > 0
		})
		for key, c := range p.conns {
			if c.tick(ctx); c.idleTicks >= dropAfterTicks {
				delete(p.conns, key)
				go c.grpc.Close()
			}
		}
		p.mu.Unlock()
	}
}

func (c *conn) tick(ctx context.Context) {
	idle := c.calls.Load() == 0
	if idle {
		c.idleTicks++
	}
	if c.heard.Swap(false) || idle {
		c.quietTicks = 0
		return
	}
	switch c.quietTicks++; c.quietTicks {
	case probeAfterTicks:
		go c.probe(ctx)
	case cutAfterTicks:
		c.quietTicks = 0
		c.cut()
	}
}

// cut fails the calls in progress; the next one dials again.
func (c *conn) cut() {
	if s := c.socket.Load(); s != nil {
		s.Close()
	}
}

// probe makes a live peer say something. What it says does not matter.
func (c *conn) probe(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, cutAfterTicks*watchTick)
	defer cancel()
	_, _ = grpc_health_v1.NewHealthClient(c.grpc).Check(ctx, &grpc_health_v1.HealthCheckRequest{})
}
