// Package gate routes a master's RPCs by its role, which can change at any moment.
package gate

import (
	"context"
	"sync/atomic"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// Table is a set of services, which can be built after the server has started.
type Table map[string]func(grpc.ServerStream) error

// RegisterService implements grpc.ServiceRegistrar.
func (t Table) RegisterService(desc *grpc.ServiceDesc, impl any) {
	for _, method := range rpc.Streams(desc) {
		t["/"+desc.ServiceName+"/"+method.StreamName] = func(stream grpc.ServerStream) error { return method.Handler(impl, stream) }
	}
}

// Leadership is what a leader serves.
type Leadership struct {
	// Context ends with it, and so do its calls.
	Context  context.Context
	Services Table
}

// Peers tells callers where else to go.
type Peers interface {
	Leader() string
	Addresses() []string
}

// Gate is a master's handler for all that depends on its role. Each table is nil until there is one.
type Gate struct {
	Peers   Peers
	Cluster func() string
	// Lost returns an error once a lone master's directory is gone. It is called only when there is a Stale table.
	Lost func() error
	// Always is served in any role, and Stale by a follower to callers that ask for it.
	Always, Stale atomic.Pointer[Table]
	Leading       atomic.Pointer[Leadership]
}

func lookup(table *Table, method string) func(grpc.ServerStream) error {
	if table == nil {
		return nil
	}
	return (*table)[method]
}

// Handle is a grpc.StreamHandler.
func (g *Gate) Handle(_ any, stream grpc.ServerStream) error {
	// Without a word of its own peers, which the caller would go on to.
	if want := metadata.ValueFromIncomingContext(stream.Context(), rpc.ClusterKey); len(want) > 0 && want[0] != g.Cluster() {
		return fault.Errorf(fault.Unavailable, "a master's address has passed to one that is new or of another cluster")
	}
	err := g.route(stream)
	if len(metadata.ValueFromIncomingContext(stream.Context(), rpc.AskMastersKey)) > 0 {
		trailer := metadata.MD{rpc.MastersKey: g.Peers.Addresses()}
		if leader := g.Peers.Leader(); leader != "" {
			trailer.Set(rpc.LeaderKey, leader)
		}
		stream.SetTrailer(trailer)
	}
	return err
}

func (g *Gate) route(stream grpc.ServerStream) error {
	method, _ := grpc.MethodFromServerStream(stream)
	if handle := lookup(g.Always.Load(), method); handle != nil {
		return handle(stream)
	}
	if leading := g.Leading.Load(); leading != nil && leading.Context.Err() == nil {
		handle := leading.Services[method]
		if handle == nil {
			return status.Errorf(codes.Unimplemented, "unknown method %s", method)
		}
		ctx, cancel := context.WithCancel(stream.Context())
		defer cancel()
		defer context.AfterFunc(leading.Context, cancel)()
		return handle(rpc.WithContext(ctx, stream))
	}
	stale := g.Stale.Load()
	read := lookup(stale, method)
	switch lost := stale != nil && g.Lost() != nil; {
	case lost && (read == nil || method == gfsv1.MasterService_Status_FullMethodName): // which would call the data safe
		return g.Lost()
	case read != nil && (lost || len(metadata.ValueFromIncomingContext(stream.Context(), rpc.StaleKey)) > 0):
		return read(stream)
	}
	if leader := g.Peers.Leader(); leader != "" {
		return fault.Errorf(fault.Unavailable, "the leader, %s, has yet to answer", leader)
	}
	return fault.Errorf(fault.Unavailable, "the masters have no leader; start a majority of them, or read with --stale")
}
