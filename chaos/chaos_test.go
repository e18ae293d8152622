package chaos

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"maps"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
)

var (
	duration  = flag.Duration("chaos.duration", time.Minute, "how long to strike, over all seeds")
	firstSeed = flag.Uint64("chaos.seed", 1, "the first seed")
)

// seedTime keeps a world small enough to hold in memory, and to check quickly.
const seedTime = 30 * time.Second

// A workload starts its clients, which work until ctx ends. Once they have
// stopped and the cluster has healed, check judges what they saw.
type workload func(ctx context.Context, w *world, clients *sync.WaitGroup) (check func())

var workloads = []workload{jobs, namespaceOperations, tables, appends, overwrites, puts, records, segments, keptTopic, expiringTopic, quotas, staleFiles, outsider}

// leastTraffic must succeed under the faults, or a seed has shown nothing. A
// slow machine gets up to four times as long for it.
var leastTraffic = map[string]int{
	"namespace operations": 500, "appends": 200, "reads": 100, "snapshots": 5, "overwrites": 20, "puts": 5, "records": 50, "jobs": 1,
	"transactions": 50, "final files": 3, "refusals by a quota": 3, "stale reads of the log": 50, "stale reads of new files": 10, "refusals of an outsider": 10,
	"batches in topics": 100, "producers taken over": 2, "commits of consumers": 3, "counts of topics": 3,
	"producers frozen across a roll": 2, "producers frozen across expiry": 1,
	"runs into the table": 1, "incremental runs over the table": 1, "cumulative runs over the table": 1, "compactions": 1, "snapshots of the tables": 5,
	"faults": 10, "corrupted replicas": 1, "lost disks of chunkservers": 1,
}

// shortfall names what has yet to succeed often enough.
func shortfall(counts map[string]int) (short []string) {
	for what, least := range leastTraffic {
		if counts[what] < least {
			short = append(short, fmt.Sprintf("%d %s of %d", counts[what], what, least))
		}
	}
	return short
}

func TestFaults(t *testing.T) {
	totals := map[string]int{}
	for seed, left := *firstSeed, *duration; left > 0; seed++ {
		struck := min(left, seedTime) // or longer, on a slow machine
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			counts := run(t, seed, struck)
			for what, n := range counts {
				totals[what] += n
			}
			totals["seeds"]++
			struck = max(struck, time.Duration(counts["seconds of faults"])*time.Second)
		})
		left -= struck
	}
	for _, what := range slices.Sorted(maps.Keys(totals)) {
		t.Logf("%8d %s", totals[what], what)
	}
}

func run(t *testing.T, seed uint64, length time.Duration) map[string]int {
	w := newWorld(t, seed)
	work, stop := context.WithCancel(t.Context())
	defer stop()
	var clients sync.WaitGroup
	var checks []func()
	for _, workload := range workloads {
		checks = append(checks, workload(work, w, &clients))
	}
	start, random := time.Now(), w.random(0)
	inTime := func() bool { return !t.Failed() && time.Since(start) < 4*seedTime }
	w.torment(random, func() bool { return inTime() && time.Since(start) < length })
	w.makeUp(random, inTime)
	w.torment(random, func() bool { return inTime() && shortfall(w.journal.counted()) != nil })
	counts := w.journal.counted()
	counts["seconds of faults"] = int(time.Since(start).Seconds())
	stop()
	w.journal.printf("all faults have ended")
	w.awaitClients(&clients)

	w.eventually("the cluster has converged", w.converged)
	for _, check := range checks {
		check()
	}
	if short := shortfall(counts); short != nil && !t.Failed() {
		w.errorf("too little succeeded under faults: %q", short)
	}
	return counts
}

// awaitClients says what the cluster is like if they are stuck. Their own timeouts then end them.
func (w *world) awaitClients(clients *sync.WaitGroup) {
	slow := time.AfterFunc(patience/2, w.describe)
	defer slow.Stop()
	clients.Wait()
}

func (w *world) eventually(what string, check func() error) {
	w.t.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(100 * time.Millisecond) {
		if err := check(); err == nil {
			return
		} else if time.Now().After(deadline) {
			w.fatalf("gave up waiting until %s: %v", what, err)
		}
	}
}

// converged means that every master is back, every chunk is at its goal and
// verifies, and the disks hold nothing else.
func (w *world) converged() error {
	status, err := w.admin.Status(w.t.Context())
	if err != nil {
		return err
	}
	if !w.whole(status) || status.Health != (gfs.Health{Chunks: status.Chunks}) || len(status.Warnings) > 0 {
		return fmt.Errorf("the status is %+v, with %+v and warnings %q", status.Health, status.Masters, status.Warnings)
	}
	stored := 0
	for _, n := range w.chunkservers {
		stored += len(n.replicas())
	}
	if stored != 3*int(status.Chunks) {
		return fmt.Errorf("the disks hold %d replicas of %d chunks", stored, status.Chunks)
	}
	report, err := w.admin.Verify(w.t.Context(), "/")
	if err == nil && len(report.Problems) > 0 {
		err = fmt.Errorf("fsck finds %+v", report.Problems)
	}
	return err
}

// succeeded reports whether err is nil. It fails the test unless a fault excuses the error:
// no room, or a bad block whose good copy is down. Clients outwait every other fault.
func (w *world) succeeded(what string, err error) bool {
	w.t.Helper()
	if err == nil {
		return true
	}
	if errors.Is(err, gfs.ErrNoSpace) || errors.Is(err, gfs.ErrCorrupt) {
		w.journal.printf("%s: %v", what, err)
		w.journal.count("excused errors")
	} else {
		w.errorf("%s: %v", what, err)
	}
	time.Sleep(50 * time.Millisecond)
	return false
}

// must stops the test at an error that no fault can explain.
func (w *world) must(err error) {
	w.t.Helper()
	if err != nil {
		w.fatalf("%v", err)
	}
}

// insist repeats a call that is safe to repeat until it succeeds, or the test has failed.
func (w *world) insist(what string, call func() error) bool {
	for !w.succeeded(what, call()) {
		if w.t.Failed() {
			return false
		}
	}
	return true
}

func (w *world) open(client *gfs.Client, path string) *gfs.File {
	f, err := client.OpenOrCreate(w.t.Context(), path)
	w.must(err)
	w.t.Cleanup(func() { f.Close() })
	return f
}
