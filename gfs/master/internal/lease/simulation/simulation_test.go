package simulation_test

import (
	"flag"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs/master/internal/lease/simulation"
)

var (
	seeds = flag.Uint64("seeds", 4000, "how many seeds to play")
	from  = flag.Uint64("from", 1, "the first seed")
	seed  = flag.Uint64("seed", 0, "replay this seed alone")
	lines = flag.Int("lines", 40, "the length of a transcript; 0 tells of every chunk, from the start")
)

// tally adds outcomes up, and keeps the lowest seed that has failed.
type tally struct {
	mu           sync.Mutex
	seeds, steps int64
	seen         simulation.Counts
	failed       uint64
}

func (t *tally) add(seed uint64, outcome simulation.Outcome) (goOn bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.seeds++
	t.steps += int64(outcome.Steps)
	for kind, n := range outcome.Seen {
		t.seen[kind] += n
	}
	if outcome.Failure != nil && (t.failed == 0 || seed < t.failed) {
		t.failed = seed
	}
	return t.failed == 0
}

func TestSeeds(t *testing.T) {
	if *seed != 0 {
		replay(t, *seed)
		return
	}
	defer debug.SetGCPercent(debug.SetGCPercent(800)) // the heap is tiny, and all garbage
	var total tally
	var played atomic.Uint64
	var players sync.WaitGroup
	start := time.Now()
	for range runtime.GOMAXPROCS(0) {
		players.Go(func() {
			for i := played.Add(1) - 1; i < *seeds; i = played.Add(1) - 1 {
				if !total.add(*from+i, simulation.Run(*from+i)) {
					return
				}
			}
		})
	}
	players.Wait()
	if total.failed != 0 {
		replay(t, total.failed)
		t.Fatalf("replay it with: make simulate ARGS='-seed %d'", total.failed)
	}

	took := time.Since(start)
	t.Logf("%d seeds and %d steps in %v: %.0f steps a second", total.seeds, total.steps, took.Round(time.Second), float64(total.steps)/took.Seconds())
	for kind := range simulation.Happenings {
		t.Logf("%12d %v", total.seen[kind], kind)
		if total.seeds >= 1000 && total.seen[kind] < total.seeds/100 {
			t.Errorf("too few %v for the runs to show anything of them", kind)
		}
	}
}

func replay(t *testing.T, seed uint64) {
	outcome, transcript := simulation.Replay(seed, *lines)
	if outcome.Failure != nil {
		t.Errorf("seed %d, after %d steps:\n%s%v", seed, outcome.Steps, transcript, outcome.Failure)
	} else {
		t.Logf("seed %d passes, after %d steps:\n%s", seed, outcome.Steps, transcript)
	}
}

func TestASeedFixesEverything(t *testing.T) {
	for seed := range uint64(200) {
		first, transcript := simulation.Replay(seed, 0)
		_, again := simulation.Replay(seed, 0)
		if transcript != again {
			t.Fatalf("seed %d gave\n%s\nand then\n%s", seed, transcript, again)
		}
		if run := simulation.Run(seed); run.Steps != first.Steps || run.Seen != first.Seen {
			t.Fatalf("seed %d ran as %+v, and replayed as %+v", seed, run, first)
		}
	}
}
