package service

import (
	"cmp"
	"context"
	"net"
	"net/netip"

	"google.golang.org/grpc/peer"

	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// registry implements gfsv1.RegistryServiceServer.
type registry struct {
	gfsv1.UnimplementedRegistryServiceServer
	*Parts
}

func (r *registry) Identify(context.Context, *gfsv1.IdentifyRequest) (*gfsv1.IdentifyResponse, error) {
	return &gfsv1.IdentifyResponse{MasterId: r.Peers.Self.GetId()}, nil
}

func (r *registry) Register(ctx context.Context, req *gfsv1.RegisterRequest) (*gfsv1.RegisterResponse, error) {
	var from netip.AddrPort
	if caller, ok := peer.FromContext(ctx); ok {
		from, _ = netip.ParseAddrPort(caller.Addr.String())
	}
	if err := cmp.Or(checkAdvertised(req.GetLocation().GetAddress(), from.Addr()), r.checkFormed()); err != nil {
		return nil, err
	}
	return r.Registry.Register(req)
}

// checkAdvertised refuses an address that would lead others somewhere else.
func checkAdvertised(addr string, from netip.Addr) error {
	host, _, err := net.SplitHostPort(addr)
	ip, _ := netip.ParseAddr(host)
	loopback, remote := ip.IsLoopback() || host == "localhost", from.IsValid() && !from.IsLoopback()
	if err != nil || host == "" || ip.IsUnspecified() || loopback && remote {
		return fault.Errorf(fault.Invalid, "other machines cannot reach this chunkserver at %s; set --advertise to an address that they can", addr)
	}
	return nil
}

func (r *registry) Heartbeat(ctx context.Context, req *gfsv1.HeartbeatRequest) (*gfsv1.HeartbeatResponse, error) {
	leading := r.latest.Load()
	if leading != nil {
		leading.leases.Hear(req.GetExtend(), req.GetLeases())
	}
	resp, err := r.Registry.Heartbeat(req)
	if err != nil {
		return nil, err
	}
	// To a leader that has been deposed, its successor's new chunks look like orphans,
	// or like those of a future that it has missed.
	if len(resp.GetDeletions()) > 0 && (leading == nil || leading.leader.Confirm(ctx) != nil) {
		resp.Deletions = nil
	}
	if leading != nil && r.Registry.Doubts() && leading.leader.Confirm(ctx) == nil {
		r.Registry.ConfirmDoubts()
	}
	resp.Masters, resp.Group = r.Peers.Addresses(), r.Peers.Name()
	return resp, nil
}

func (r *registry) Resign(_ context.Context, req *gfsv1.ResignRequest) (*gfsv1.ResignResponse, error) {
	if leading := r.latest.Load(); leading != nil && req.GetClusterId() == r.Store.Settings().ClusterID {
		leading.leases.Hear(nil, req.GetLeases())
	}
	return new(gfsv1.ResignResponse), nil
}
