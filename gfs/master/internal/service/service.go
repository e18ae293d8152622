// Package service answers the master's RPCs.
package service

import (
	"context"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"

	"github.com/gfskit/gfskit/gfs/master/internal/cluster"
	"github.com/gfskit/gfskit/gfs/master/internal/gate"
	"github.com/gfskit/gfskit/gfs/master/internal/lease"
	"github.com/gfskit/gfskit/gfs/master/internal/lease/protocol"
	"github.com/gfskit/gfskit/gfs/master/internal/meta"
	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/oplog"
	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/gfs/master/internal/peers"
	"github.com/gfskit/gfskit/gfs/master/internal/repair"
	"github.com/gfskit/gfskit/gfs/master/internal/upgrade"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// Parts are what a master has in any role.
type Parts struct {
	Store     *meta.Store
	Log       *oplog.Log
	Peers     *peers.Group
	Registry  *cluster.Registry
	Monitor   *repair.Monitor
	Raiser    *upgrade.Raiser
	Pool      *rpc.Pool
	Guard     *auth.Guard
	Logger    *slog.Logger
	DeadAfter time.Duration

	latest atomic.Pointer[api] // of the latest reign, which may have ended
}

// api implements gfsv1.MasterServiceServer. A follower's has only Parts and exact.
type api struct {
	gfsv1.UnimplementedMasterServiceServer
	*Parts
	// exact returns a chunk with a length that readers may go up to.
	exact func(context.Context, namespace.Handle) (protocol.Extent, error)

	leader *meta.Leader
	leases *lease.Manager

	drainMu sync.Mutex // two drains must not each count on the other server

	largeSnapshot chan struct{} // a lock: the namespace has room for one at a time

	draftMu      sync.Mutex
	draftSilence map[namespace.ID]time.Duration

	sinceForget time.Duration // belongs to tidy
}

// reads are the calls that a follower can answer from its own state.
var reads = []string{
	gfsv1.MasterService_GetCluster_FullMethodName, gfsv1.MasterService_Stat_FullMethodName, gfsv1.MasterService_List_FullMethodName,
	gfsv1.MasterService_Find_FullMethodName, gfsv1.MasterService_Usage_FullMethodName, gfsv1.MasterService_ListTrash_FullMethodName,
	gfsv1.MasterService_Locate_FullMethodName, gfsv1.MasterService_Status_FullMethodName, gfsv1.MasterService_Backup_FullMethodName,
	gfsv1.MasterService_GetQuota_FullMethodName, gfsv1.MasterService_GetTrust_FullMethodName, gfsv1.MasterService_IssueToken_FullMethodName,
	gfsv1.MasterService_FindDirs_FullMethodName,
}

// logged are the calls whose every answer comes out of the log. For any other,
// the leader must first confirm that it still is one.
var logged = []string{
	gfsv1.MasterService_Mkdir_FullMethodName, gfsv1.MasterService_Create_FullMethodName, gfsv1.MasterService_Rename_FullMethodName,
	gfsv1.MasterService_Remove_FullMethodName, gfsv1.MasterService_Undelete_FullMethodName, gfsv1.MasterService_SetPolicy_FullMethodName,
	gfsv1.MasterService_CreateDraft_FullMethodName, gfsv1.MasterService_DiscardDraft_FullMethodName, gfsv1.MasterService_SetAttributes_FullMethodName,
}

// Follow returns what the master serves in any role, and what a follower serves on request.
func (p *Parts) Follow() (always, stale gate.Table) {
	always, stale = gate.Table{}, gate.Table{}
	gfsv1.RegisterRegistryServiceServer(always, &registry{Parts: p})
	gfsv1.RegisterMasterServiceServer(stale, &api{Parts: p, exact: p.askPrimary})
	maps.DeleteFunc(stale, func(method string, _ func(grpc.ServerStream) error) bool {
		return !slices.Contains(reads, method) && method != gfsv1.MasterService_Forget_FullMethodName // which the leader passes on
	})
	for method := range stale {
		precede(stale, method, func(context.Context) error { return p.checkFormed() })
	}
	return always, stale
}

func (p *Parts) checkFormed() error {
	if p.Store.Settings().ClusterID == "" {
		return fault.Errorf(fault.Unavailable, "the master at %s has yet to hear from a leader", p.Peers.Self.GetAddress())
	}
	return nil
}

// Lead returns what a leader serves, and a chore to do once in each of the registry's intervals.
func (p *Parts) Lead(leader *meta.Leader, leases *lease.Manager) (services gate.Table, tidy func(context.Context)) {
	a := &api{Parts: p, exact: leases.Exact, leader: leader, leases: leases, largeSnapshot: make(chan struct{}, 1), draftSilence: map[namespace.ID]time.Duration{}}
	p.latest.Store(a)
	services = gate.Table{}
	gfsv1.RegisterMasterServiceServer(services, a)
	for method := range services {
		if !slices.Contains(logged, method) {
			precede(services, method, leader.Confirm)
		}
	}
	return services, a.tidy
}

func precede(table gate.Table, method string, check func(context.Context) error) {
	handle := table[method]
	table[method] = func(stream grpc.ServerStream) error {
		if err := check(stream.Context()); err != nil {
			return err
		}
		return handle(stream)
	}
}

// tidy clears away abandoned drafts, expired trash, purged trees and old request results.
func (a *api) tidy(ctx context.Context) {
	a.discardAbandoned()
	a.sinceForget += a.Registry.Interval()
	for ctx.Err() == nil {
		sweep, needed := new(oplogv1.Sweep), false
		a.Store.Read(func(state *namespace.State) {
			sweep.ForgetRequests = a.sinceForget > namespace.RequestMemory/4 && state.HasClients()
			needed = sweep.GetForgetRequests() || state.NeedsSweep(time.Now().UnixNano())
		})
		if !needed {
			return
		}
		if _, err := a.leader.Commit(&oplogv1.Command{Op: &oplogv1.Command_Sweep{Sweep: sweep}}); err != nil {
			return // the log reports its own troubles
		}
		if sweep.GetForgetRequests() {
			a.sinceForget = 0
		}
	}
}
