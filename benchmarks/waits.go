package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/gfs"
)

var waitsStudy = study{"waits", studyWaits}

// studyWaits measures how long a change to a large tree holds other requests up.
func studyWaits(ctx context.Context, l *lab) ([]figure, error) {
	// A master that starts on an old log has transactions only after this time. It is the default at 1,000,000 files.
	deadAfter := min(max(time.Duration(l.files)*30*time.Microsecond, 2*time.Second), 30*time.Second)
	m, err := newBigMaster(ctx, l, "--dead-after", deadAfter.String())
	if err != nil {
		return nil, err
	}
	if err := m.standIn(ctx, m.process.Addr); err != nil {
		return nil, err
	}
	// A quota gives the master more to count.
	if err := errors.Join(m.client.Mkdir(ctx, "/copies"), m.client.SetFileQuota(ctx, "/copies", 1<<40)); err != nil {
		return nil, err
	}
	if err := awaitTopics(ctx, m.client); err != nil {
		return nil, err
	}
	nothing := func() error {
		time.Sleep(time.Second)
		return nil
	}
	snapshot := func() error { return m.client.Snapshot(ctx, "/", "/copies/c") }
	purge := func() error { return m.purge(ctx, "/copies/c") }
	stage := func() error {
		return errors.Join(m.client.Snapshot(ctx, "/sample", "/copies/staged"), m.client.Mkdir(ctx, "/copies/c"))
	}
	merge := func() error {
		var t gfs.Transaction
		t.Merge("/copies/staged", "/copies/c", gfs.ReplaceNothing)
		return m.client.Transact(ctx, &t)
	}

	phases := []*phase{
		{what: "a second of rest", do: nothing},
		{what: fmt.Sprintf("a snapshot of %d files", m.files), do: snapshot, limit: 100},
		{what: "its purge, until all is freed", do: purge, limit: 100},
		{do: stage},
		{what: fmt.Sprintf("a merge of %d files into a directory that exists", m.sample), do: merge},
		{do: purge},
	}
	for range m.runs {
		for _, p := range phases {
			if err := p.measure(ctx, m.client); err != nil {
				return nil, err
			}
		}
	}
	var figures []figure
	for _, p := range phases {
		if p.what != "" {
			figures = append(figures,
				figure{what: "Time for " + p.what, unit: "s", values: p.seconds},
				figure{what: "Slowest change or stat during " + p.what, unit: "ms", values: p.slowest, limit: p.limit})
		}
	}
	return figures, nil
}

// purge returns once the master has only the files that it started with.
func (m *bigMaster) purge(ctx context.Context, path string) error {
	if err := m.client.Purge(ctx, path); err != nil {
		return err
	}
	return poll(ctx, "the purged files are freed", func() (bool, error) {
		status, err := m.client.Status(ctx)
		return err == nil && status.Files == int64(m.files), err
	})
}

// A phase is something to do while other requests are timed.
type phase struct {
	what  string // empty if it only prepares the next
	do    func() error
	limit float64

	seconds, slowest []float64
}

func (p *phase) measure(ctx context.Context, client *gfs.Client) error {
	requests := []func() error{
		func() error { return client.MkdirAll(ctx, "/sample") },
		func() error { _, err := client.Stat(ctx, "/sample"); return err },
	}
	slowest := make([]time.Duration, len(requests))
	var done atomic.Bool
	var group errgroup.Group
	for i, request := range requests {
		group.Go(func() error {
			for ; !done.Load(); time.Sleep(time.Millisecond) {
				start := time.Now()
				if err := request(); err != nil {
					return err
				}
				slowest[i] = max(slowest[i], time.Since(start))
			}
			return nil
		})
	}
	start := time.Now()
	err := p.do()
	p.seconds = append(p.seconds, time.Since(start).Seconds())
	done.Store(true)
	err = errors.Join(err, group.Wait())
	p.slowest = append(p.slowest, 1e3*slices.Max(slowest).Seconds())
	return err
}
