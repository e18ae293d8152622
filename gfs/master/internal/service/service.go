// Package service answers the master's RPCs.
package service

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"google.golang.org/grpc"

	"github.com/gfskit/gfskit/gfs/master/internal/cluster"
	"github.com/gfskit/gfskit/gfs/master/internal/lease"
	"github.com/gfskit/gfskit/gfs/master/internal/meta"
	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/gfs/master/internal/repair"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// Config is the parts of a master.
type Config struct {
	Store     *meta.Store
	Registry  *cluster.Registry
	Leases    *lease.Manager
	Monitor   *repair.Monitor
	Logger    *slog.Logger
	Addr      string
	DeadAfter time.Duration
}

// Service is the master as others see it.
type Service struct {
	api *api

	sinceForget time.Duration // belongs to Tidy
}

// api implements gfsv1.MasterServiceServer.
type api struct {
	gfsv1.UnimplementedMasterServiceServer
	Config
	settings namespace.Settings

	drainMu sync.Mutex // two drains must not each count on the other server

	draftMu      sync.Mutex
	draftSilence map[namespace.ID]time.Duration
}

// New returns the service of a master whose epoch has begun.
func New(cfg Config) *Service {
	return &Service{api: &api{Config: cfg, settings: cfg.Store.Settings(), draftSilence: map[namespace.ID]time.Duration{}}}
}

// Register adds the master's services to a server.
func (s *Service) Register(server grpc.ServiceRegistrar) {
	gfsv1.RegisterMasterServiceServer(server, s.api)
	gfsv1.RegisterRegistryServiceServer(server, &registry{Config: s.api.Config})
}

// Tidy clears away abandoned drafts, expired trash, purged trees and old
// request results. Call it once in each of the registry's intervals.
func (s *Service) Tidy(ctx context.Context) {
	s.api.discardAbandoned()
	s.sinceForget += s.api.Registry.Interval()
	for ctx.Err() == nil {
		sweep, needed := new(oplogv1.Sweep), false
		s.api.Store.Read(func(state *namespace.State) {
			sweep.ForgetRequests = s.sinceForget > namespace.RequestMemory/4 && state.HasClients()
			needed = sweep.GetForgetRequests() || state.NeedsSweep(time.Now().UnixNano())
		})
		if !needed {
			return
		}
		if _, err := s.api.Store.Commit(&oplogv1.Command{Op: &oplogv1.Command_Sweep{Sweep: sweep}}); err != nil {
			return // the log reports its own troubles
		}
		if sweep.GetForgetRequests() {
			s.sinceForget = 0
		}
	}
}
