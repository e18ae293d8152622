package master

import (
	"cmp"
	"context"
	"crypto/rand"
	"strings"
	"sync"
	"time"

	"github.com/gfskit/gfskit/gfs/master/internal/gate"
	"github.com/gfskit/gfskit/gfs/master/internal/lease"
	"github.com/gfskit/gfskit/gfs/master/internal/meta"
	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/oplog"
	"github.com/gfskit/gfskit/gfs/master/internal/repair"
	"github.com/gfskit/gfskit/internal/wiring"
)

const maxLeaseTerm = time.Minute

// lead serves as the leader until the reign ends. Leases, repairs and whatever
// else is not in the log start afresh each time, as after a restart.
func (s *Server) lead(reign *oplog.Reign) {
	ctx, cfg, p := reign.Context(), s.cfg, &s.parts
	leader := s.beginEpoch(reign)
	if leader == nil {
		return
	}
	p.Registry.Lead()
	defer p.Registry.Follow()
	leases := lease.NewManager(ctx, lease.Config{Store: leader, Registry: p.Registry, Pool: p.Pool, Logger: p.Logger, Term: min(maxLeaseTerm, 2*cfg.DeadAfter)})
	leader.OnFree = func(handles []namespace.Handle) {
		leases.Free(handles)
		p.Registry.Free(handles)
	}
	services, tidy := p.Lead(leader, leases)
	guest := s.wires.Lead(wiring.Host{Services: services, Level: p.Store.Level})
	defer guest.Stop()
	p.Raiser.Lead(leader, guest)
	s.gate.Leading.Store(&gate.Leadership{Context: ctx, Services: services})
	p.Logger.Info("this master leads", "cluster", p.Store.Settings().ClusterID)
	select {
	case <-s.led:
	default:
		close(s.led)
	}

	var background sync.WaitGroup
	repairs := repair.NewScheduler(p.Monitor, leases.Reshape, repair.Limits{Jobs: cfg.MaxRepairs, BytesPerSecond: cfg.RepairRate}, p.Logger)
	background.Go(func() { repairs.Run(ctx) })
	for _, chore := range []func(context.Context){leases.Expire, tidy, p.Raiser.Tend} {
		background.Go(func() { every(ctx, p.Registry.Interval(), chore) })
	}
	background.Wait()
	if s.life.Err() == nil {
		p.Logger.Info("this master no longer leads")
	}
}

// beginEpoch returns nil if the reign ends first.
func (s *Server) beginEpoch(reign *oplog.Reign) *meta.Leader {
	for {
		leader, err := s.parts.Store.Lead(reign, namespace.Settings{
			ClusterID: strings.ToLower(rand.Text()[:16]), ChunkSize: cmp.Or(s.cfg.ChunkSize, defaultChunkSize),
			Replication: s.cfg.Replication, Retention: s.cfg.TrashRetention, MaxFiles: int64(s.cfg.MaxFiles),
		})
		if err == nil {
			return leader
		}
		select {
		case <-reign.Context().Done():
			return nil
		case <-time.After(100 * time.Millisecond): // for room on the disk, or a handover that is called off
		}
	}
}
