// Package upgrade raises the cluster's feature level once every server knows
// the next, and until then says which servers hold it back.
package upgrade

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/gfskit/gfskit/gfs/master/internal/cluster"
	"github.com/gfskit/gfskit/gfs/master/internal/meta"
	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/oplog"
	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/gfs/master/internal/peers"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/release"
	"github.com/gfskit/gfskit/internal/rpc"
	"github.com/gfskit/gfskit/internal/wiring"
)

const (
	// maxNamed bounds the servers that one message names.
	maxNamed = 20
	// foundingPatience is how long a new cluster's first leader waits for a master that does not answer.
	foundingPatience = 5 * time.Second
)

// Raiser is a master's part in an upgrade. It acts only while the master leads.
type Raiser struct {
	Store    *meta.Store
	Log      *oplog.Log
	Peers    *peers.Group
	Registry *cluster.Registry
	Logger   *slog.Logger

	latest atomic.Pointer[reign] // which may have ended
}

type reign struct {
	*meta.Leader
	guest wiring.Guest
}

// Lead begins a reign. In a new cluster it raises the level at once, since no
// master has served yet, and so there is no other server to wait for.
func (r *Raiser) Lead(leader *meta.Leader, guest wiring.Guest) {
	r.latest.Store(&reign{leader, guest})
	var restarted bool
	r.Store.Read(func(state *namespace.State) { restarted = state.Restarted() })
	if restarted {
		return
	}
	ctx, cancel := context.WithTimeout(leader.Context(), foundingPatience)
	defer cancel()
	for r.Raise(ctx) != nil && !r.hasOldMaster() {
		if !rpc.Sleep(ctx, foundingPatience/50) {
			return // Tend tries again
		}
	}
}

func (r *Raiser) hasOldMaster() bool {
	return slices.ContainsFunc(r.Log.View().GetMembers(), func(m *oplogv1.Member) bool {
		knows := r.Peers.Build(m.GetId()).Level
		return knows != 0 && knows < release.Latest
	})
}

// Tend is the leader's chore. It raises the level once every server has had its
// chance to report, and none is behind.
func (r *Raiser) Tend(ctx context.Context) {
	if r.Store.Level() == release.Latest {
		return
	}
	if _, complete := r.behind(release.Latest); complete {
		_ = r.Raise(ctx) // the status says what holds it back
	}
}

// Raise raises the level unless a known server is behind. Every master must
// answer first: one that has stopped may come back with an older build.
func (r *Raiser) Raise(ctx context.Context) error {
	leader := r.latest.Load()
	switch {
	case r.Store.Level() == release.Latest:
		return nil
	case leader == nil:
		return oplog.ErrDeposed
	}
	answered := r.Peers.Probe(ctx)
	servers, _ := r.behind(release.Latest)
	if len(servers) > 0 || len(answered) < len(r.Log.View().GetMembers()) {
		return r.Require(release.Latest)
	}
	raise := &oplogv1.RaiseLevel{Level: uint32(release.Latest)}
	if _, err := leader.Commit(&oplogv1.Command{Op: &oplogv1.Command_RaiseLevel{RaiseLevel: raise}}); err != nil {
		return err
	}
	r.Logger.Info("raised the feature level", "level", release.Latest)
	return nil
}

// Require fails unless the cluster is at a level.
func (r *Raiser) Require(level release.Level) error {
	if have := r.Store.Level(); have < level {
		return fault.Errorf(fault.NeedsUpgrade, "this needs feature level %d but the cluster is at level %d; %s", level, have, r.remedy(level))
	}
	return nil
}

// Warning says what keeps the cluster below the latest level, or returns "".
func (r *Raiser) Warning() string {
	if have := r.Store.Level(); have < release.Latest {
		return fmt.Sprintf("the cluster is at feature level %d, so the features of level %d are refused; %s", have, release.Latest, r.remedy(release.Latest))
	}
	return ""
}

func (r *Raiser) remedy(level release.Level) string {
	servers, _ := r.behind(level)
	switch {
	case len(servers) > maxNamed:
		return fmt.Sprintf("upgrade %s and %d more", strings.Join(servers[:maxNamed], ", "), len(servers)-maxNamed)
	case len(servers) > 0:
		return "upgrade " + strings.Join(servers, ", ")
	}
	return "the level rises by itself once every master runs, and the other servers have had --dead-after to report"
}

// behind names the servers that do not know a level: any master, and the others
// if they live. It is complete once all have had their chance to report.
func (r *Raiser) behind(level release.Level) (servers []string, complete bool) {
	complete = r.Registry.Settled() // first, so that the list is no older
	for _, m := range r.Log.View().GetMembers() {
		switch knows := r.Peers.Build(m.GetId()).Level; {
		case knows == 0:
			servers = append(servers, fmt.Sprintf("master %s (not heard from; start it, or remove it)", m.GetAddress()))
		case knows < level:
			servers = append(servers, "master "+m.GetAddress())
		}
	}
	for _, s := range r.Registry.Servers() {
		if s.Live && s.Level < level {
			servers = append(servers, "chunkserver "+s.Addr)
		}
	}
	leader := r.latest.Load()
	if leader == nil {
		return servers, false
	}
	guests, heard := leader.guest.Behind(level)
	return append(servers, guests...), complete && heard
}
