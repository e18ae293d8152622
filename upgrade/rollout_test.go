//go:build upgrade

package upgrade

import (
	"fmt"
	"os"
	"slices"
	"testing"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/testcluster"
)

type processes = []*testcluster.Process

// A rollout is a cluster of separate daemons, each of which can run either build.
type rollout struct {
	*site
	*testcluster.Cluster
	client *gfs.Client
	load   *load // if it has one
}

func startRelease(t *testing.T, config testcluster.Config) *rollout {
	s := newSite(t)
	config.Binary, config.Dir, config.MasterFlags, config.WorkerFlags = released, s.dir, masterFlags, []string{"--slots", "2"}
	cluster, err := testcluster.Start(t.Context(), config)
	s.must(err)
	t.Cleanup(func() { s.must(cluster.Close()) })
	for _, p := range cluster.Masters {
		s.masters = append(s.masters, p.Addr)
	}
	s.credentials = cluster.Admin()
	return &rollout{site: s, Cluster: cluster, client: s.connect()}
}

// replace stops a daemon as an operator would, lets the load go on without it, and starts it from binary.
func (r *rollout) replace(p *testcluster.Process, binary string) {
	r.must(p.Stop())
	if r.load != nil {
		r.load.advance()
	}
	p.Binary = binary
	r.must(p.Start(r.t.Context()))
	r.awaitServers()
	r.logf("%s runs %s", p.Name, map[string]string{released: "the release", current: "this build"}[binary])
}

// awaitServers waits until all are live, and a leader of this build tells the builds apart.
func (r *rollout) awaitServers() {
	r.eventually("every server is live", func() error {
		now := r.status()
		servers := slices.Concat(now.Masters, now.Chunkservers, now.Workers)
		versioned := r.process(now.Leader).Binary == current
		for _, p := range r.Processes() {
			if !slices.ContainsFunc(servers, func(s serverStatus) bool {
				return s.Address == p.Addr && s.Live && (!versioned || (s.Version != "") == (p.Binary == current))
			}) {
				return fmt.Errorf("%s at %s runs %s, and the status is %+v", p.Name, p.Addr, p.Binary, now)
			}
		}
		return nil
	})
}

func (r *rollout) restartAll() {
	before := r.status().Level
	for _, p := range r.Processes() {
		p.Kill()
	}
	for _, p := range r.Processes() {
		r.must(p.Start(r.t.Context()))
	}
	r.awaitServers()
	if level := r.status().Level; level < before {
		r.t.Fatalf("after a restart the level is %d", level)
	}
	r.logf("all were killed, and have started again")
}

// loseDisk kills a daemon, which will start again empty.
func (r *rollout) loseDisk(p *testcluster.Process) {
	p.Kill()
	r.must(os.RemoveAll(p.Dirs[0]))
}

func (r *rollout) leader() *testcluster.Process { return r.process(r.status().Leader) }

func (r *rollout) process(addr string) *testcluster.Process {
	all := r.Processes()
	return all[slices.IndexFunc(all, func(p *testcluster.Process) bool { return p.Addr == addr })]
}

// stampedDirs returns the directories that have a format: those of the masters and the chunkservers.
func (r *rollout) stampedDirs() (dirs []string) {
	for _, p := range slices.Concat(r.Masters, r.Chunkservers) {
		dirs = append(dirs, p.Dirs...)
	}
	return dirs
}
