package main

import (
	"context"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"
)

// checkpoints reports the slowest request while a checkpoint is being written.
// All of its time is counted against the checkpoint, its own fsync too.
func (m *bigMaster) checkpoints(ctx context.Context) ([]figure, error) {
	during := figure{what: "Slowest change or stat during a checkpoint", unit: "ms", limit: 50}
	between := figure{what: "Slowest change or stat between checkpoints", unit: "ms"}
	for range m.runs {
		slowest, err := m.untilCheckpointed(ctx)
		if err != nil {
			return nil, err
		}
		during.values = append(during.values, 1e3*slowest[true].Seconds())
		between.values = append(between.values, 1e3*slowest[false].Seconds())
	}
	return []figure{during, between}, nil
}

// untilCheckpointed fills the log until a checkpoint has come and gone. It
// returns the slowest requests, by whether they met the checkpoint.
func (m *bigMaster) untilCheckpointed(ctx context.Context) (map[bool]time.Duration, error) {
	// A checkpoint starts with a new segment, and ends by removing the one before.
	segments := func() []string {
		names, _ := filepath.Glob(filepath.Join(m.process.Dirs[0], "log-*"))
		return names
	}
	first := segments()
	longPath := strings.Repeat("/"+strings.Repeat("x", 250), 16)
	requests := []func() error{
		func() error { return m.client.MkdirAll(ctx, longPath) },
		func() error { _, err := m.client.Stat(ctx, "/sample"); return err },
	}
	slowest := map[bool]time.Duration{}
	for now := first; slices.Contains(now, first[len(first)-1]); {
		took := make([]time.Duration, len(requests))
		var group errgroup.Group
		for i, request := range requests {
			group.Go(func() error {
				defer func(start time.Time) { took[i] = time.Since(start) }(time.Now())
				return request()
			})
		}
		if err := group.Wait(); err != nil {
			return nil, err
		}
		now = segments()
		met := len(now) > 1 || !slices.Equal(now, first)
		slowest[met] = max(slowest[met], slices.Max(took))
	}
	return slowest, nil
}
