package service

import (
	"context"
	"fmt"
	"time"

	"github.com/gfskit/gfskit/gfs/master/internal/lease/protocol"
	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// describeMasters adds to a status. Only a leader hears from everyone.
func (a *api) describeMasters(status *gfsv1.StatusResponse) {
	if a.leader != nil {
		status.Leader = a.Peers.Self.GetAddress()
	}
	for _, m := range a.Log.View().GetMembers() {
		if m.GetId() == a.Peers.Self.GetId() {
			m = &oplogv1.Member{Id: m.GetId(), Address: a.Peers.Self.GetAddress(), Shadow: m.GetShadow()} // it may have moved
		}
		live, build := a.Peers.Heard(m.GetId()), a.Peers.Build(m.GetId())
		status.Masters = append(status.Masters, &gfsv1.MasterStatus{
			Id: m.GetId(), Address: m.GetAddress(), Shadow: m.GetShadow(), Live: live, Version: build.Version, FeatureLevel: uint32(build.Level),
		})
		if !live && a.leader != nil {
			status.Warnings = append(status.Warnings, fmt.Sprintf("the master at %s is silent; start it again (only if its disk is lost, on an empty directory and with --peers)", m.GetAddress()))
		}
	}
	if a.leader == nil {
		status.Warnings = append(status.Warnings, fmt.Sprintf("no leader answered; this is what %s last knew", a.Peers.Self.GetAddress()))
	}
}

func (a *api) RemoveMaster(ctx context.Context, req *gfsv1.RemoveMasterRequest) (*gfsv1.RemoveMasterResponse, error) {
	if view := a.Log.View(); view.Member(req.GetId()) == nil && !view.Removed(req.GetId()) {
		return nil, fault.Errorf(fault.NotExist, "there is no such master")
	}
	return new(gfsv1.RemoveMasterResponse), a.Log.Expel(ctx, req.GetId(), a.Peers.Probe(ctx))
}

func (a *api) Backup(_ *gfsv1.BackupRequest, stream gfsv1.MasterService_BackupServer) error {
	image, err := a.Log.Image(stream.Context())
	if err == nil {
		_, err = image.WriteTo(rpc.StreamWriter(func(p []byte) error { return stream.Send(&gfsv1.BackupResponse{Data: p}) }))
	}
	return err
}

// askPrimary is a follower's way to a chunk's length. It cannot fence, so if no
// primary answers it gives the logged one, which is short but safe.
func (p *Parts) askPrimary(ctx context.Context, handle namespace.Handle) (protocol.Extent, error) {
	logged, _ := p.Store.Chunk(handle)
	chunk := protocol.Extent{Chunk: logged}
	if !chunk.Open {
		return chunk, nil
	}
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	req := &gfsv1.CommittedRequest{Chunk: &gfsv1.ChunkRef{ClusterId: p.Store.Settings().ClusterID, Handle: uint64(handle), Version: chunk.Version}}
	for _, holder := range p.Registry.Holders(handle) {
		if !holder.Responsive {
			continue
		}
		if resp, err := gfsv1.NewReplicaServiceClient(p.Pool.Control(holder.Addr)).Committed(ctx, req); err == nil {
			chunk.Length, chunk.Written = uint32(resp.GetLength()), resp.GetWritten()
			return chunk, nil
		}
	}
	chunk.AtLeast = true
	return chunk, nil
}
