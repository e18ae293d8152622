package rpc

import (
	"context"
	"io/fs"
	"maps"
	"net"
	"slices"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/experimental"

	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/fault"
)

// Dialer opens a connection. All dialling goes through one, so that tests can
// partition the network.
type Dialer func(ctx context.Context, addr string) (net.Conn, error)

// DialTCP is the real network.
func DialTCP(ctx context.Context, addr string) (net.Conn, error) {
	return new(net.Dialer).DialContext(ctx, "tcp", addr)
}

// Pool holds two connections for each peer, so that control calls never queue
// behind bulk data. Calls on them fail with fault errors.
type Pool struct {
	dial   Dialer
	direct bool
	own    *auth.Credentials
	stop   context.CancelFunc

	mu      sync.Mutex
	conns   map[connKey]*conn // nil once closed
	retired []*conn           // made with older credentials, and closed once idle
}

type connKey struct {
	addr string
	bulk bool
}

// NewPool returns a pool that dials with dial, or over TCP if that is nil.
func NewPool(dial Dialer, own *auth.Credentials) *Pool {
	direct := dial == nil
	if direct {
		dial = DialTCP
	}
	ctx, stop := context.WithCancel(context.Background())
	p := &Pool{dial: dial, direct: direct, own: own, stop: stop, conns: map[connKey]*conn{}}
	go p.watch(ctx, own.Refresh())
	return p
}

// Direct reports whether the pool was given no dialer, which might keep its calls from a server on this host.
func (p *Pool) Direct() bool { return p.direct }

// Control returns the connection for small calls to addr.
func (p *Pool) Control(addr string) grpc.ClientConnInterface { return peer{p, connKey{addr, false}} }

// Data returns the connection for bulk transfers with addr.
func (p *Pool) Data(addr string) grpc.ClientConnInterface { return peer{p, connKey{addr, true}} }

// Close ends every connection and the calls on it.
func (p *Pool) Close() error {
	p.stop()
	p.mu.Lock()
	conns := slices.AppendSeq(p.retired, maps.Values(p.conns))
	p.conns, p.retired = nil, nil
	p.mu.Unlock()
	for _, c := range conns {
		c.cut() // or gRPC would wait 5 s to say goodbye to a peer that hangs
		c.grpc.Close()
	}
	return nil
}

// acquire returns the connection with one more call counted on it.
func (p *Pool) acquire(key connKey) (*conn, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.conns == nil {
		return nil, fs.ErrClosed
	}
	c := p.conns[key]
	if c != nil && c.calls.Load() == 0 && c.refused.Load() {
		// gRPC would repeat the old failure until its next attempt; a server
		// that has just restarted deserves a fresh one.
		go c.grpc.Close()
		c = nil
	}
	if c == nil {
		var err error
		if c, err = p.open(key.addr); err != nil {
			return nil, fault.Errorf(fault.Invalid, "cannot dial %q: %v", key.addr, err)
		}
		p.conns[key] = c
	}
	c.calls.Add(1)
	c.idleTicks = 0
	return c, nil
}

func (p *Pool) open(addr string) (*conn, error) {
	c := &conn{dial: p.dial}
	security, setUpTimeout := insecure.NewCredentials(), connectTimeout
	if p.own.UseTLS() {
		// A handshake that is slow for want of CPU only adds to the load if it is
		// begun again. One that is silent is the watchdog's to end.
		setUpTimeout = handshakeTimeout
		security = transport{own: p.own, judged: func(cause error) {
			if fault.KindOf(cause) != fault.Permission {
				c.distrust.Store(nil)
				return
			}
			c.distrust.Store(&distrustError{fault.Blame(addr, fault.Errorf(fault.Unavailable, "cannot trust %s: %v", addr, cause))})
			c.refused.Store(true)
		}}
	}
	options := []grpc.DialOption{
		grpc.WithContextDialer(c.connect),
		grpc.WithTransportCredentials(security),
		grpc.WithDefaultCallOptions(grpc.ForceCodecV2(newCodec()), grpc.MaxCallRecvMsgSize(MaxMessageBytes)),
		experimental.WithBufferPool(buffers),
		grpc.WithReadBufferSize(socketBufferBytes),
		grpc.WithWriteBufferSize(socketBufferBytes),
		grpc.WithStaticStreamWindowSize(streamWindowBytes),
		grpc.WithStaticConnWindowSize(connWindowBytes),
		grpc.WithConnectParams(grpc.ConnectParams{
			MinConnectTimeout: setUpTimeout,
			Backoff:           backoff.Config{BaseDelay: 20 * time.Millisecond, Multiplier: 2, Jitter: 0.2, MaxDelay: maxBackoff},
		}),
	}
	if p.own.UseTLS() {
		options = append(options, grpc.WithReadBufferSize(0), grpc.WithWriteBufferSize(tlsBatchBytes))
	}
	if p.own.Bearer() != "" {
		options = append(options, grpc.WithPerRPCCredentials(bearer{p.own}))
	}
	var err error
	c.grpc, err = grpc.NewClient("passthrough:///"+addr, options...)
	return c, err
}

type bearer struct{ *auth.Credentials }

func (b bearer) GetRequestMetadata(context.Context, ...string) (map[string]string, error) {
	return map[string]string{auth.BearerHeader: auth.BearerScheme + b.Bearer()}, nil
}
func (bearer) RequireTransportSecurity() bool { return false }

// peer looks its connection up for each call, so it stays valid when the pool
// drops an idle one.
type peer struct {
	pool *Pool
	key  connKey
}

func (p peer) Invoke(ctx context.Context, method string, req, resp any, opts ...grpc.CallOption) error {
	c, err := p.pool.acquire(p.key)
	if err != nil {
		return err
	}
	defer c.calls.Add(-1)
	return c.explain(fromStatus(ctx, p.key.addr, c.grpc.Invoke(ctx, method, req, resp, opts...)))
}

func (p peer) NewStream(ctx context.Context, desc *grpc.StreamDesc, method string, opts ...grpc.CallOption) (grpc.ClientStream, error) {
	c, err := p.pool.acquire(p.key)
	if err != nil {
		return nil, err
	}
	release := sync.OnceFunc(func() { c.calls.Add(-1) })
	opts = append([]grpc.CallOption{grpc.OnFinish(func(error) { release() })}, opts...)
	stream, err := c.grpc.NewStream(ctx, desc, method, opts...)
	if err != nil {
		release()
		return nil, c.explain(fromStatus(ctx, p.key.addr, err))
	}
	return &clientStream{stream, ctx, p.key.addr}, nil
}

type clientStream struct {
	grpc.ClientStream
	ctx  context.Context // the caller's: the stream's own is cancelled by any failure
	addr string
}

func (s *clientStream) SendMsg(m any) error {
	return fromStatus(s.ctx, s.addr, s.ClientStream.SendMsg(m))
}

func (s *clientStream) RecvMsg(m any) error {
	return fromStatus(s.ctx, s.addr, s.ClientStream.RecvMsg(m))
}
