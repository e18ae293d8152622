//go:build upgrade

package upgrade

import (
	"slices"
	"testing"
	"time"

	"github.com/gfskit/gfskit/internal/testcluster"
)

// Each kind of daemon comes last in one order, and so has to hold the level back alone.
func TestRollingUpgrade(t *testing.T) {
	for _, c := range []struct {
		name  string
		tls   bool
		order func(*testcluster.Cluster) processes
	}{
		{"masters first", true, func(c *testcluster.Cluster) processes { return slices.Concat(c.Masters, c.Chunkservers, c.Workers) }},
		{"chunkservers first", false, func(c *testcluster.Cluster) processes { return slices.Concat(c.Chunkservers, c.Workers, c.Masters) }},
		{"workers first", false, func(c *testcluster.Cluster) processes { return slices.Concat(c.Workers, c.Masters, c.Chunkservers) }},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := startRelease(t, testcluster.Config{TLS: c.tls, Masters: 3, Chunkservers: 4, Workers: 2})
			r.load = newLoad(r.site)
			r.upgrade(c.order(r.Cluster))
		})
	}
}

func (r *rollout) upgrade(order processes) {
	countWords := r.storeText()
	r.load.resume()
	r.load.advanceAll()

	last := order[len(order)-1]
	for _, p := range order[:len(order)-1] {
		r.replace(p, current)
		r.checkOldLevel()
	}
	r.holdAtOldLevel()
	r.goBackAndForth(last)
	r.replace(last, current)

	r.awaitNewLevel(r.stampedDirs())
	r.must(r.useNewFeatures(r.client))
	r.load.advanceAll()
	for _, p := range []*testcluster.Process{r.leader(), r.Chunkservers[0]} {
		r.tryToGoBack(p)
	}
	r.load.pause()
	r.load.check()

	r.restartAll()
	r.checkNewFeatures(r.client)
	countWords()
	r.load.resume()
	r.load.advanceAll()
	r.load.pause()
	r.load.check()
}

// holdAtOldLevel gives a leader of this build time to raise the level wrongly, past the last released server.
func (r *rollout) holdAtOldLevel() {
	for r.leader().Binary == released {
		r.replace(r.leader(), released)
	}
	for start := time.Now(); time.Since(start) < deadAfter+2*time.Second; {
		r.load.advance()
		r.checkOldLevel()
	}
	r.load.advanceAll()
}

// goBackAndForth returns a daemon of each kind to the release, which has to read all that this build wrote for it.
func (r *rollout) goBackAndForth(stays *testcluster.Process) {
	var back processes
	for _, kind := range []processes{{r.leader()}, r.Chunkservers, r.Workers} {
		back = append(back, kind[slices.IndexFunc(kind, func(p *testcluster.Process) bool { return p != stays })])
	}
	for _, p := range back {
		r.replace(p, released)
		r.checkOldLevel()
	}
	r.must(r.do(released, "fsck", "--verify"))
	r.load.advanceAll()
	for _, p := range back {
		r.replace(p, current)
		r.checkOldLevel()
	}
}

// tryToGoBack sees the release refuse a daemon's directory, once the level has risen.
func (r *rollout) tryToGoBack(p *testcluster.Process) {
	r.must(p.Stop())
	p.Binary = released
	r.checkRefusal(p.Dirs[0], func() error { return p.Start(r.t.Context()) })
	p.Binary = current
	r.must(p.Start(r.t.Context()))
	r.awaitServers()
	r.logf("the release refuses the directory of %s", p.Name)
}
