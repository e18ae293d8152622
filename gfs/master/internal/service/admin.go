package service

import (
	"context"
	"fmt"
	"slices"

	"github.com/gfskit/gfskit/gfs/master/internal/cluster"
	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/fspath"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

func (a *api) Status(_ context.Context, req *gfsv1.StatusRequest) (*gfsv1.StatusResponse, error) {
	settings, health := a.Store.Settings(), a.Monitor.Health()
	resp := &gfsv1.StatusResponse{
		ClusterId: settings.ClusterID, ChunkSize: settings.ChunkSize,
		Replication: uint32(settings.Replication), Health: health.Message(), FeatureLevel: uint32(a.Store.Level()),
	}
	a.Store.Read(func(state *namespace.State) { resp.Files = state.Files() })
	a.describeMasters(resp)
	if req.GetWithActivity() {
		resp.Traffic, resp.Repairs = a.Registry.TrafficHistory(), a.Monitor.Repairs()
	}
	warn := func(format string, args ...any) { resp.Warnings = append(resp.Warnings, fmt.Sprintf(format, args...)) }
	if reason := a.Registry.Halted(); reason != "" {
		warn("%s", reason)
	}
	if health.Unsound > 0 {
		warn("every live replica of %d of the chunks has a bad block, so some bytes may be lost", health.Unsound)
	}
	if a.Log.Full() {
		warn("the master's disk is full, so only reads and deletions work; free some space on it")
	}
	if !a.Registry.Settled() && resp.GetHealth().GetMissing()+resp.GetHealth().GetUnderReplicated() > 0 {
		warn("chunkservers are still reporting, so replicas may only seem to be missing")
	}
	if reason := a.Raiser.Warning(); reason != "" && a.leader != nil { // only a leader hears from all
		warn("%s", reason)
	}
	live := 0
	for _, s := range a.Registry.Listed() {
		resp.Chunkservers = append(resp.Chunkservers, &gfsv1.ChunkserverStatus{
			Location: s.Location(), Live: s.Live, Draining: s.Draining, Replicas: s.Replicas, Disks: s.Disks,
			Traffic: s.Traffic.Message(), Rate: s.Rate.Message(), Version: s.Version, FeatureLevel: uint32(s.Level),
		})
		if !s.Live {
			continue
		}
		if live++; s.Unreachable && s.Responsive {
			warn("%s sends heartbeats, but a copy to or from it failed; check its --advertise and its firewall", s.Addr)
		}
		for _, disk := range s.Disks {
			switch {
			case disk.GetFailure() != "":
				warn("disk %s of %s is out of service until its chunkserver restarts: %s", disk.GetPath(), s.Addr, disk.GetFailure())
			case disk.GetFull() != "":
				warn("disk %s of %s is full: %s", disk.GetPath(), s.Addr, disk.GetFull())
			case disk.GetFreeBytes() < settings.ChunkSize:
				warn("disk %s of %s is full", disk.GetPath(), s.Addr)
			}
		}
	}
	if live < settings.Replication {
		warn("replication is %d but the live chunkservers number %d", settings.Replication, live)
	} else if live < health.HighestGoal {
		warn("some files have replication %d but the live chunkservers number %d; add more, or lower it with `gfs setrep`", health.HighestGoal, live)
	}
	return resp, nil
}

func (a *api) Check(ctx context.Context, req *gfsv1.CheckRequest) (*gfsv1.CheckResponse, error) {
	path, err := fspath.Clean(req.GetPath())
	if err != nil {
		return nil, err
	}
	resp, err := a.Monitor.Check(ctx, &gfsv1.CheckRequest{Path: path, Verify: req.GetVerify()}, a.leases)
	if len(resp.GetProblems()) > 0 && a.Registry.AwaitingReports() {
		return nil, fault.Errorf(fault.Unavailable, "the master is waiting for chunkservers to report")
	}
	return resp, err
}

func (a *api) Drain(ctx context.Context, req *gfsv1.DrainRequest) (*gfsv1.DrainResponse, error) {
	a.drainMu.Lock()
	defer a.drainMu.Unlock()
	awaiting := a.Registry.AwaitingReports()
	servers := a.Registry.Addressed()
	i := slices.IndexFunc(servers, func(s cluster.Server) bool { return s.Addr == req.GetAddress() })
	switch {
	case awaiting && (i < 0 || !servers[i].Responsive):
		return nil, fault.Errorf(fault.Unavailable, "the master is waiting for chunkservers to report")
	case i < 0:
		return nil, fault.Errorf(fault.NotExist, "no chunkserver has that address; `gfs status` lists them")
	}
	server, draining := servers[i], !req.GetCancel()
	if draining && !server.Live {
		return nil, fault.Errorf(fault.Invalid, "that chunkserver is dead, so nothing can be moved off it; its chunks are copied from their other replicas")
	}
	if server.Draining != draining {
		staying := slices.DeleteFunc(servers, func(s cluster.Server) bool { return !s.Live || s.Draining || s.Num == server.Num })
		if draining {
			if err := a.checkEnough(len(staying)); err != nil {
				return nil, err
			}
		}
		cmd := &oplogv1.SetDraining{ServerId: server.ID, Draining: draining}
		if _, err := a.commit(ctx, &oplogv1.Command{Op: &oplogv1.Command_SetDraining{SetDraining: cmd}}); err != nil {
			return nil, err
		}
	}
	return &gfsv1.DrainResponse{Remaining: server.Replicas}, nil
}

// checkEnough refuses a drain that could never finish.
func (a *api) checkEnough(staying int) (err error) {
	state := a.Store.View()
	if replication := state.Settings().Replication; staying < replication {
		return fault.Errorf(fault.Invalid, "replication is %d but only %d chunkservers would remain; add one first", replication, staying)
	}
	for root, tree := range map[string]namespace.ID{"/": namespace.Root, fspath.Trash: namespace.Trash} {
		state.Walk(namespace.Actor{}, state.Top(tree), func(names []string, file namespace.Node) namespace.Step {
			if file.Goal <= staying || file.ChunkCount() == 0 {
				return namespace.Enter
			}
			err = fault.Errorf(fault.Invalid, "%s has replication %d but only %d chunkservers would remain; add one, or lower it with `gfs setrep`", pathOf(root, names), file.Goal, staying)
			return namespace.Stop
		})
	}
	return err
}

func (a *api) DiscardUnknown(ctx context.Context, req *gfsv1.DiscardUnknownRequest) (*gfsv1.DiscardUnknownResponse, error) {
	_, err := a.commit(ctx, &oplogv1.Command{Op: &oplogv1.Command_DiscardUnknown{DiscardUnknown: req}})
	if err == nil {
		a.Registry.Resume()
	}
	return new(gfsv1.DiscardUnknownResponse), err
}
