// Package simulation runs a small cluster in one goroutine, where a seed fixes
// the order of every message and every fault.
//
// What decides is the daemons' own code: packages protocol, namespace, cluster
// and placement for a master, and package rules for a chunkserver. What only
// carries decisions out is modelled here: the network, the disks and the log.
//
// A run is a storm of requests and faults, and then a calm in which the cluster
// must heal. The invariants are checked after every step.
package simulation

import (
	"container/heap"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
)

// Outcome is what came of one seed.
type Outcome struct {
	Steps int
	// Failure is the first rule that was broken, or nil.
	Failure error
	// Seen counts what happened, so that a test can tell that the runs are not idle.
	Seen Counts
}

// Run plays one seed.
func Run(seed uint64) Outcome { return newWorld(seed, nil).play() }

// world is the cluster, its clients, and all that they have been promised.
type world struct {
	rand    *rand.Rand
	now     time.Duration
	agenda  agenda
	planned int // events so far

	weather weather
	network
	log     *namespace.State // what a majority of the masters has
	masters []*master
	servers []*chunkserver
	clients []*client
	ledger

	changed    bool // the log, a disk or the ledger, since the last check
	outcome    Outcome
	transcript *transcript // nil unless this is a replay
}

func newWorld(seed uint64, t *transcript) *world {
	w := &world{rand: rand.New(rand.NewPCG(seed, 0)), log: namespace.New(), ledger: newLedger(), transcript: t}
	w.weather = w.drawWeather()
	for i := range 2 {
		w.masters = append(w.masters, w.newMaster(fmt.Sprint("M", i+1)))
	}
	for i := range w.weather.servers {
		w.servers = append(w.servers, w.newChunkserver(string(rune('A'+i))))
	}
	for i := range 3 {
		w.clients = append(w.clients, w.newClient(fmt.Sprint("client", i+1)))
	}
	return w
}

func (w *world) play() Outcome {
	w.found()
	w.tick()
	w.after(2*interval, w.storm)
	for w.outcome.Failure == nil && !w.weather.healed {
		next := heap.Pop(&w.agenda).(*event)
		w.now = next.at
		next.do()
		w.outcome.Steps++
		if w.changed {
			w.changed = false
			w.checkInvariants()
		}
	}
	for _, m := range w.masters {
		m.resign() // which ends its tasks
	}
	return w.outcome
}

// tick is every daemon's ticker.
func (w *world) tick() {
	for _, m := range w.masters {
		m.tick()
	}
	for _, s := range w.servers {
		s.tick()
	}
	w.after(interval, w.tick)
}

// fail ends the run. The chunk, if there is one, narrows the transcript.
func (w *world) fail(chunk namespace.Handle, format string, args ...any) {
	if w.outcome.Failure == nil {
		w.outcome.Failure = fmt.Errorf(format, args...)
		w.transcript.end(chunk)
	}
}

func (w *world) chance(p float64) bool { return p > 0 && w.rand.Float64() < p }

func (w *world) upTo(limit time.Duration) time.Duration {
	return time.Duration(w.rand.Int64N(int64(limit)))
}

func pick[T any](w *world, from []T) T { return from[w.rand.IntN(len(from))] }

// event is one step: nothing else happens while it does.
type event struct {
	at    time.Duration
	order int
	do    func()
}

func (w *world) after(delay time.Duration, do func()) {
	w.planned++
	heap.Push(&w.agenda, &event{w.now + delay, w.planned, do})
}

// agenda is a heap of the events to come.
type agenda []*event

func (a agenda) Len() int      { return len(a) }
func (a agenda) Swap(i, j int) { a[i], a[j] = a[j], a[i] }
func (a *agenda) Push(e any)   { *a = append(*a, e.(*event)) }

func (a agenda) Less(i, j int) bool {
	return a[i].at < a[j].at || a[i].at == a[j].at && a[i].order < a[j].order
}

func (a *agenda) Pop() any {
	last := (*a)[len(*a)-1]
	*a = (*a)[:len(*a)-1]
	return last
}
