package chaos

import (
	"context"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gfskit/gfskit/examples/wordcount"
	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/compact"
)

var count = wordcount.New(&wordcount.Params{Raw: true})

func TestMain(m *testing.M) {
	mapreduce.ServeTasks(count, ingest, mirror, addUp, compact.Program())
	os.Exit(m.Run())
}

// jobs counts the words of one file again and again.
func jobs(ctx context.Context, w *world, clients *sync.WaitGroup) func() {
	const words, repeats = 100, 2500
	var line, want strings.Builder
	for i := range words {
		fmt.Fprintf(&line, "word%03d ", i)
		fmt.Fprintf(&want, "word%03d\t%d\n", i, repeats)
	}
	w.must(put(ctx, w.client, sighting{what: "/text", data: []byte(strings.Repeat(line.String()+"\n", repeats))}))
	cluster := w.config(w.newParty(), w.credentials.user)
	once := func() bool {
		var got strings.Builder
		start := time.Now()
		report, err := mapreduce.Run(w.t.Context(), count, mapreduce.Options{
			Inputs: []string{"gfs:/text"}, Reducers: 2, Stdout: &got, Stderr: io.Discard,
			Cluster: cluster,
		})
		if w.abandoned(start, err) || !w.succeeded("job", withKind(err)) {
			return false
		}
		if got.String() != want.String() || report.Counters["input_records"] != repeats {
			w.errorf("a job gave %.100q, with counters %v", &got, report.Counters)
		}
		return true
	}
	once() // which uploads the program while all is well
	clients.Go(func() {
		for random := w.random(80); sleep(ctx, between(random, 0, deadAfter)); {
			if once() {
				w.journal.count("jobs")
			}
		}
	})
	return func() {
		if !once() {
			w.errorf("a job fails on the healed cluster")
		}
	}
}

// abandoned reports whether the coordinator gave a job up because faults kept its client silent for too long.
func (w *world) abandoned(start time.Time, err error) bool {
	if err == nil || !strings.Contains(err.Error(), "heard nothing from") || time.Since(start) <= 3*deadAfter {
		return false
	}
	w.journal.count("jobs given up for their silence")
	return true
}

// withKind recovers what a task's error has lost on its way through other processes.
func withKind(err error) error {
	for text, kind := range map[string]error{"no space": gfs.ErrNoSpace, "corrupt on every replica": gfs.ErrCorrupt} {
		if err != nil && strings.Contains(err.Error(), text) {
			return fmt.Errorf("%w: %w", kind, err)
		}
	}
	return err
}
