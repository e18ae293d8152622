package chaos

import (
	"math/rand/v2"
	"os"
	"slices"
	"time"

	"github.com/gfskit/gfskit/internal/testcluster"
)

// mortals are the daemons that are killed. A restart would hide a leak, so the first of each kind is only paused.
func (f *farm) mortals() []*testcluster.Process {
	return slices.Concat(f.Masters[1:], f.Chunkservers[1:], f.Gateways[1:])
}

// strikeTwice lets two faults overlap, and returns when both are undone.
func (f *farm) strikeTwice(random *rand.Rand) {
	var first *testcluster.Process
	for range 2 {
		name, victim, strike := f.chooseFault(random, first == nil)
		if victim == first {
			continue
		}
		first = victim
		f.journal.printf("begins: %s, at %s", name, victim.Name)
		f.journal.count("fault: " + name)
		f.journal.count("faults")
		defer f.journal.printf("ended: %s, at %s", name, victim.Name)
		defer strike(victim)()
		if random.IntN(2) == 0 {
			f.loseSomeReplies(random)
		}
		time.Sleep(between(random, 0, 3*deadAfter/2))
	}
}

func (f *farm) chooseFault(random *rand.Rand, calm bool) (name string, victim *testcluster.Process, strike func(*testcluster.Process) (undo func())) {
	kind := random.IntN(8)
	leader := f.Master
	if calm { // or else there may be none to answer
		leader = f.Masters[max(0, slices.Index(f.peers, f.status().Leader))]
	}
	switch {
	case kind == 0 && calm && f.atGoal():
		return "chunkserver's disk lost", pick(random, f.Chunkservers[1:]), f.wipe
	case kind == 1 && calm && leader != f.Master:
		return "kill of the leader", leader, f.slay
	case kind <= 2 && calm:
		return "pause of the leader", leader, f.suspend
	case kind <= 4:
		return "pause", pick(random, f.Processes()), f.suspend
	}
	return "kill", pick(random, f.mortals()), f.slay
}

func (f *farm) suspend(p *testcluster.Process) (undo func()) {
	f.must(p.Pause())
	return func() { f.must(p.Resume()) }
}

func (f *farm) slay(p *testcluster.Process) (undo func()) {
	p.Kill()
	f.kills[p]++
	return func() { f.must(p.Start(f.t.Context())) }
}

func (f *farm) wipe(p *testcluster.Process) (undo func()) {
	undo = f.slay(p)
	f.must(os.RemoveAll(p.Dirs[0]))
	return undo
}

func (f *farm) loseSomeReplies(random *rand.Rand) {
	for _, client := range f.clients {
		f.network.LoseReplies(client, 1+random.IntN(3))
	}
	f.journal.count("fault: lost replies")
	f.journal.count("faults")
}
