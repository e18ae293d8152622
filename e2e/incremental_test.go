package e2e

import (
	"fmt"
	"io/fs"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestIncrementalJobKilledAtRandomPointsLeavesOnlyWholeRuns(t *testing.T) {
	const kills, batch = 12, 300
	config := oneOfEach
	config.WorkerFlags = []string{"--slots", "2"}
	c := start(t, config)
	client, random := c.client(), rand.New(rand.NewPCG(19, 0))
	c.gfs("topic", "create", "/in")
	run := []string{"run", "merge", "gfs:/in", "--incremental", "--reducers", "3", "--output", "gfs:/out"}

	var sent []string
	send := func() {
		for range batch {
			sent = append(sent, fmt.Sprintf("%06d\n", len(sent)))
		}
		must(t, c.appendLines([]byte(strings.Join(sent[len(sent)-batch:], "")), "/in"))
	}
	// A job outlives a client that is killed, and may commit at any moment, so this reads a snapshot.
	views := 0
	copied := func() int {
		views++
		must(t, client.Snapshot(c.ctx, "/out", fmt.Sprint("/view", views)))
		files := client.FS(c.ctx)
		parts, err := fs.Glob(files, fmt.Sprint("view", views, "/part-*"))
		must(t, err)
		var got []string
		for _, part := range parts {
			content, err := fs.ReadFile(files, part)
			must(t, err)
			got = slices.AppendSeq(got, strings.Lines(string(content)))
		}
		slices.Sort(got)
		if len(got)%batch != 0 || len(got) > len(sent) || !slices.Equal(got, sent[:len(got)]) {
			t.Fatalf("the %d lines in %q are not whole runs over the %d that were sent", len(got), parts, len(sent))
		}
		return len(got)
	}

	// The first run uploads the program, so the second says how long one takes.
	var took time.Duration
	for range 2 {
		send()
		started := time.Now()
		c.gfs(run...)
		took = time.Since(started)
	}
	for i := range kills {
		send()
		job := c.background(run...)
		must(t, job.Start())
		// Each kill falls in its own stretch of a run, and the last ones about its end.
		time.Sleep(time.Duration((float64(i) + random.Float64()) / (kills - 2) * float64(took)))
		must(t, job.Process.Kill())
		if i%3 == 2 {
			c.Master.Kill()
			must(t, c.Master.Start(c.ctx))
		}
		_ = job.Wait() // it was killed, unless it had ended
		copied()
		if random.IntN(2) == 0 {
			continue
		}
		c.gfs(run...)
		if n := copied(); n != len(sent) {
			t.Fatalf("after a run that succeeded, the output has %d lines of %d", n, len(sent))
		}
	}
	c.gfs(run...)
	c.eventually(func() error {
		if jobs := c.jobs(); slices.ContainsFunc(jobs, func(job listedJob) bool { return job.Ended.IsZero() }) {
			return fmt.Errorf("the jobs are %v", jobs)
		}
		return nil
	})
	if n := copied(); n != len(sent) {
		t.Fatalf("in the end the output has %d lines of %d", n, len(sent))
	}
}
