package chaos

import (
	"context"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/disk/disktest"
	"github.com/gfskit/gfskit/internal/rpc/rpctest"
)

// maxFaults at once leaves the cluster working often enough to be tested.
const maxFaults = 3

// A strike is one fault in progress. Each kind returns when it has been undone.
type strike struct {
	*world
	random *rand.Rand
	lasts  time.Duration
}

type fault struct {
	name   string
	strike func(strike) (victim string) // none if it did not happen
}

var (
	corruption = fault{"corruption", strike.corrupt}
	diskLoss   = fault{"chunkserver's disk lost", strike.replaceChunkserver}
)

var faults = []fault{
	{"kill", func(s strike) string { return s.onNode(s.anyNode(), s.restart(false)) }},
	{"kill of a worker", func(s strike) string { return s.onNode(pick(s.random, s.workers), s.restart(false)) }},
	{"power cut at a shadow", func(s strike) string { return s.onNode(pick(s.random, s.shadows), s.restart(true)) }},
	{"power cut", func(s strike) string { return s.onNode(s.anyNode(), s.restart(true)) }},
	{"power cut at the leader", func(s strike) string { return s.onNode(s.leader(), s.restart(true)) }},
	{"power cut everywhere", strike.blackout},
	{"pause", func(s strike) string { return s.onNode(s.anyNode(), s.pause) }},
	{"pause of the leader", func(s strike) string { return s.onNode(s.leader(), s.pause) }},
	{"one-way partition", func(s strike) string { return s.partition(false) }},
	{"two-way partition", func(s strike) string { return s.partition(true) }},
	{"leader cut off from its peers", strike.depose},
	{"lost replies", strike.loseReplies},
	{"lost replies", strike.loseReplies},
	{"shadow cut off from the masters", strike.strand},
	corruption,
	{"full disk", func(s strike) string { return s.onNode(s.anyNode(), s.fill) }},
	{"master's disk lost", strike.replaceMaster},
	diskLoss,
	{lastReplicaLost, strike.loseLastReplica},
}

// rareFaults need a chance that others can deny them, by what they count.
var rareFaults = []struct {
	counts string
	fault
}{{"corrupted replicas", corruption}, {"lost disks of chunkservers", diskLoss}}

// torment strikes while there is more to do, and returns when all is well again.
func (w *world) torment(random *rand.Rand, more func() bool) {
	slots := make(chan struct{}, maxFaults)
	var running sync.WaitGroup
	defer running.Wait()
	var deck []fault // so that each kind has its turn in every seed
	for more() && sleep(w.t.Context(), between(random, 200*time.Millisecond, time.Second)) {
		if len(deck) == 0 {
			deck = slices.Clone(faults)
			random.Shuffle(len(deck), func(i, j int) { deck[i], deck[j] = deck[j], deck[i] })
		}
		fault := deck[0]
		deck = deck[1:]
		if fault.name == lastReplicaLost {
			w.allowHealing()
		}
		s := w.newStrike(random)
		slots <- struct{}{}
		running.Go(func() {
			defer func() { <-slots }()
			s.inflict(fault)
		})
	}
}

// makeUp strikes with each rare fault that has yet to happen. It comes alone, so the cluster can heal for it.
func (w *world) makeUp(random *rand.Rand, inTime func() bool) {
	for _, rare := range rareFaults {
		for w.journal.counted()[rare.counts] == 0 && inTime() {
			w.newStrike(random).inflict(rare.fault)
		}
	}
}

func (w *world) newStrike(random *rand.Rand) strike {
	return strike{w, rand.New(rand.NewPCG(random.Uint64(), 0)), between(random, 0, 3*deadAfter/2)}
}

func (s strike) inflict(f fault) {
	s.journal.printf("begins: %s, for %v", f.name, s.lasts)
	if victim := f.strike(s); victim != "" {
		s.journal.printf("ended: %s, at %s", f.name, victim)
		s.journal.count("fault: " + f.name)
		s.journal.count("faults")
	}
}

func between(random *rand.Rand, least, most time.Duration) time.Duration {
	return least + time.Duration(random.Int64N(int64(most-least)))
}

func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

func pick[T any](random *rand.Rand, from []T) T { return from[random.IntN(len(from))] }

func (s strike) anyNode() *node { return pick(s.random, s.storage()) }

// status is empty if no leader answers soon.
func (w *world) status() *gfs.Status {
	ctx, cancel := context.WithTimeout(w.t.Context(), time.Second)
	defer cancel()
	if status, err := w.admin.Status(ctx); err == nil {
		return status
	}
	return new(gfs.Status)
}

func (s strike) leader() *node {
	return s.masters[max(0, slices.Index(s.peers, s.status().Leader))]
}

func (s strike) onNode(n *node, do func(*node)) string {
	if !n.busy.TryLock() {
		return ""
	}
	defer n.busy.Unlock()
	s.journal.printf("strikes %s", n.name)
	do(n)
	return n.name
}

func (s strike) restart(powerCut bool) func(*node) {
	return func(n *node) {
		s.kill(n)
		if powerCut {
			n.memory = n.memory.AfterPowerCut(s.random)
		}
		time.Sleep(s.lasts)
		s.start(n)
	}
}

// blackout strikes whatever no other fault has, which in a calm moment is everything.
func (s strike) blackout() (victims string) {
	var all sync.WaitGroup
	defer all.Wait()
	for _, n := range s.nodes() {
		own := strike{s.world, rand.New(rand.NewPCG(s.random.Uint64(), 0)), s.lasts / 8}
		all.Go(func() { own.onNode(n, own.restart(true)) })
	}
	return "everyone"
}

// pause stops a server's disk and its traffic, and then lets all that was waiting through.
func (s strike) pause(n *node) {
	resumed := make(chan struct{})
	defer close(resumed)
	defer s.network.Isolate(n.addr)()
	n.faulty.SetRule(func(string, string) error { <-resumed; return nil })
	time.Sleep(s.lasts)
}

func (s strike) partition(bothWays bool) string {
	parties := slices.Concat(s.clients[:2], s.runners)
	for _, n := range s.storage() {
		parties = append(parties, n.addr)
	}
	a, b := pick(s.random, parties), pick(s.random, append(parties, slices.Repeat([]string{rpctest.Anyone}, len(parties)/2)...))
	if s.random.IntN(2) == 0 {
		a, b = b, a
	}
	s.journal.printf("cuts %s from %s", a, b)
	defer s.network.Cut(a, b)()
	if bothWays {
		defer s.network.Cut(b, a)()
	}
	time.Sleep(s.lasts)
	return a + " and " + b
}

// depose leaves a leader its clients and chunkservers.
func (s strike) depose() string {
	leader := s.leader()
	s.journal.printf("deposes %s", leader.name)
	return s.cutFromMasters(leader)
}

// strand leaves a shadow its readers and chunkservers, so that it answers from a state that grows old.
func (s strike) strand() string {
	shadow := pick(s.random, s.shadows)
	s.journal.printf("strands %s", shadow.name)
	return s.cutFromMasters(shadow)
}

func (s strike) cutFromMasters(n *node) string {
	for _, peer := range s.peers {
		defer s.network.Cut(n.addr, peer)()
		defer s.network.Cut(peer, n.addr)()
	}
	time.Sleep(s.lasts)
	return n.name
}

func (s strike) loseReplies() string {
	for _, client := range s.clients {
		s.network.LoseReplies(client, 1+s.random.IntN(3))
	}
	n := s.anyNode()
	s.network.LoseReplies(n.addr, 3)
	return "every client and " + n.name
}

func (s strike) fill(n *node) {
	n.memory.SetFree(0)
	time.Sleep(s.lasts)
	n.memory.SetFree(1 << 30)
}

// replaceMaster strikes only a whole group, since the loss of two disks can lose acknowledged changes.
func (s strike) replaceMaster() string {
	if !s.replacing.TryLock() {
		return ""
	}
	defer s.replacing.Unlock()
	if !s.whole(s.status()) {
		return ""
	}
	return s.onNode(pick(s.random, slices.Concat(s.masters, s.shadows)), func(n *node) {
		s.kill(n)
		n.memory = disktest.NewMemory()
		// Long enough for the others to miss it, so that the group is not taken for whole.
		time.Sleep(max(s.lasts, 1500*time.Millisecond))
		s.start(n)
	})
}

// whole reports whether every master and shadow is live, and in its role.
func (w *world) whole(status *gfs.Status) bool {
	misplaced := func(m gfs.MasterStatus) bool { return !m.Live || m.Shadow == slices.Contains(w.peers, m.Address) }
	return len(status.Masters) == len(w.masters)+len(w.shadows) && !slices.ContainsFunc(status.Masters, misplaced)
}
