package rpc

import (
	"cmp"
	"context"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"

	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/fault"
)

const (
	maxConnections = 16384
	maxCalls       = 8192
	// connectionBytes is the memory of a connection over TLS, with two small calls open.
	connectionBytes = 64 << 10

	maxHeaderBytes   = 16 << 10
	handshakeTimeout = 10 * time.Second
)

// A limit is a number, and the end of a message that says how to raise it.
type limit struct {
	n      int
	remedy string
}

func (l limit) atMost(n int, remedy string) limit {
	if n < l.n {
		return limit{max(n, 1), remedy}
	}
	return l
}

// capacity returns how many connections and open calls a server can afford.
func (cfg ServerConfig) capacity() (connections, calls limit) {
	descriptors := cmp.Or(cfg.Descriptors, descriptorLimit()/4*3)
	connections = limit{n: maxConnections}.atMost(descriptors, "; raise its limit on open files")
	calls = limit{n: maxCalls}
	if cfg.Memory > 0 {
		const remedy = "; raise its --memory"
		affordable := int(min(cfg.Memory/connectionBytes, maxConnections))
		connections, calls = connections.atMost(affordable, remedy), calls.atMost(2*affordable, remedy)
	}
	return connections, calls
}

// limits returns the options that bound what callers can make a server hold.
func limits(calls limit) []grpc.ServerOption {
	open := &callCount{limit: calls}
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

type callCount struct {
	atomic.Int64
	limit limit
}

func (c *callCount) run(ctx context.Context, call func() error) error {
	most := int64(c.limit.n)
	if !auth.Caller(ctx).IsServer() {
		most /= 2 // so that users cannot crowd out heartbeats and Raft
	}
	defer c.Add(-1)
	if c.Add(1) > most {
		return fault.Errorf(fault.Unavailable, "the server is at its limit of %d open calls and streams%s", most, c.limit.remedy)
	}
	return call()
}
