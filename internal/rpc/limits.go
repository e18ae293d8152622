package rpc

import (
	"context"
	"net"
	"slices"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"

	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/fault"
)

const (
	maxConnections = 16384
	// Users get half of a server's calls, so that they cannot crowd out heartbeats and Raft.
	maxCalls     = 8192
	maxUserCalls = maxCalls / 2

	maxHeaderBytes   = 16 << 10
	handshakeTimeout = 10 * time.Second
)

// limits returns the options that bound what callers can make a server hold.
func limits() []grpc.ServerOption {
	var open callCount
	return []grpc.ServerOption{
		grpc.MaxRecvMsgSize(MaxMessageBytes),
		grpc.MaxHeaderListSize(maxHeaderBytes),
		grpc.ConnectionTimeout(handshakeTimeout),
		// A client waits at this limit, so it lies above the one that refuses.
		grpc.MaxConcurrentStreams(2 * maxCalls),
		grpc.ChainStreamInterceptor(func(srv any, stream grpc.ServerStream, _ *grpc.StreamServerInfo, handle grpc.StreamHandler) error {
			return open.run(stream.Context(), func() error { return handle(srv, stream) })
		}),
	}
}

type callCount struct{ atomic.Int64 }

func (c *callCount) run(ctx context.Context, call func() error) error {
	limit := int64(maxUserCalls)
	if auth.Caller(ctx).IsServer() {
		limit = maxCalls
	}
	defer c.Add(-1)
	if c.Add(1) > limit {
		return fault.Errorf(fault.Unavailable, "the server is at its limit of %d open calls and streams", limit)
	}
	return call()
}

// limitedListener hangs up on connections past its limit. It does not wrap the
// others: gRPC spares an idle *net.TCPConn its read buffer.
type limitedListener struct {
	*net.TCPListener
	limit    int
	accepted []*net.TCPConn // some of which have been closed since
}

func (l *limitedListener) Accept() (net.Conn, error) {
	for {
		conn, err := l.AcceptTCP()
		if err != nil {
			return nil, err
		}
		if len(l.accepted) == min(cap(l.accepted), l.limit) {
			l.accepted = slices.DeleteFunc(l.accepted, isClosed)
		}
		if len(l.accepted) < l.limit {
			l.accepted = append(l.accepted, conn)
			return conn, nil
		}
		conn.Close()
	}
}

func isClosed(conn *net.TCPConn) bool {
	raw, err := conn.SyscallConn()
	return err != nil || raw.Control(func(uintptr) {}) != nil
}
