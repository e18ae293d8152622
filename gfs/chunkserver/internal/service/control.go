package service

import (
	"context"

	"github.com/gfskit/gfskit/gfs/chunkserver/internal/store"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

func positionOf(state store.State) *gfsv1.Position {
	return &gfsv1.Position{Length: state.Length, Version: state.Lease, Serial: state.Serial, Digest: state.Digest()}
}

func (s *service) Fence(_ context.Context, req *gfsv1.FenceRequest) (*gfsv1.FenceResponse, error) {
	if err := s.checkCluster(req.GetChunk()); err != nil {
		return nil, err
	}
	handle, version := req.GetChunk().GetHandle(), req.GetChunk().GetVersion()
	ended := s.Leases.End(handle, version)
	var state store.State
	replica, err := s.Store.Get(handle, req.GetMinVersion())
	if err == nil {
		state, err = replica.Fence(version)
	} else if req.GetCreate() {
		if replica, err = s.create(req); err == nil {
			state, err = replica.State()
		}
	}
	if err != nil {
		return nil, err
	}
	return &gfsv1.FenceResponse{Position: positionOf(state), Damaged: replica.Damaged(), Lease: ended}, nil
}

func (s *service) create(req *gfsv1.FenceRequest) (_ *store.Replica, err error) {
	var original *store.Replica
	if req.GetCopyOf() != 0 {
		if original, err = s.Store.Get(req.GetCopyOf(), req.GetMinVersion()); err != nil {
			return nil, err
		}
	}
	if err := s.Store.Create(req.GetChunk().GetHandle(), req.GetChunk().GetVersion(), original); err != nil {
		return nil, err
	}
	return s.replica(req.GetChunk())
}

func (s *service) Grant(_ context.Context, req *gfsv1.GrantRequest) (*gfsv1.GrantResponse, error) {
	if err := s.checkCluster(req.GetChunk()); err != nil {
		return nil, err
	}
	return new(gfsv1.GrantResponse), s.Leases.Grant(req)
}

func (s *service) Committed(ctx context.Context, req *gfsv1.CommittedRequest) (*gfsv1.CommittedResponse, error) {
	if err := s.checkCluster(req.GetChunk()); err != nil {
		return nil, err
	}
	if req.GetRevoke() {
		report, err := s.Leases.Revoke(ctx, req.GetChunk())
		return committedOf(report), err
	}
	lease, err := s.Leases.Get(req.GetChunk())
	if err != nil {
		return nil, err
	}
	return committedOf(lease.Report()), nil
}

func committedOf(report *gfsv1.LeaseReport) *gfsv1.CommittedResponse {
	return &gfsv1.CommittedResponse{Length: report.GetCommitted(), Written: report.GetWritten()}
}

func (s *service) Checksums(_ context.Context, req *gfsv1.ChecksumsRequest) (*gfsv1.ChecksumsResponse, error) {
	replica, err := s.replica(req.GetChunk())
	if err != nil {
		return nil, err
	}
	state, err := replica.State()
	return &gfsv1.ChecksumsResponse{Position: positionOf(state), Sums: state.Sums}, err
}

func (s *service) Verify(ctx context.Context, req *gfsv1.VerifyRequest) (*gfsv1.VerifyResponse, error) {
	replica, err := s.replica(req.GetChunk())
	if err != nil {
		return nil, err
	}
	bad, err := replica.Verify(func(int) error { return ctx.Err() })
	return &gfsv1.VerifyResponse{BadBlocks: bad}, err
}
