package main

import (
	"context"
	"fmt"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/testcluster"
)

var metadataStudy = study{"metadata", studyMetadata}

// A bigMaster is a real master with more files than this machine could store.
type bigMaster struct {
	*lab
	process     *testcluster.Process
	client      *gfs.Client
	firstHandle uint64
	sample      int // files in /sample; the others are in /rest
}

func studyMetadata(ctx context.Context, l *lab) (figures []figure, err error) {
	m, err := newBigMaster(ctx, l)
	if err != nil {
		return nil, err
	}
	for _, measure := range []func(context.Context) ([]figure, error){m.heap, m.restart, m.list, m.checkpoints, m.snapshot} {
		more, err := measure(ctx)
		if err != nil {
			return nil, err
		}
		figures = append(figures, more...)
	}
	return figures, nil
}

func newBigMaster(ctx context.Context, l *lab, flags ...string) (*bigMaster, error) {
	m := &bigMaster{lab: l, sample: min(100_000, l.files/10)}
	dir := l.path(filepath.Join("master", "disk0"))
	out, err := testcluster.Output(exec.CommandContext(ctx, "go", "run", "github.com/gfskit/gfskit/gfs/master/internal/fill",
		dir, strconv.Itoa(m.sample), strconv.Itoa(l.files-m.sample)))
	if err != nil {
		return nil, err
	}
	if m.firstHandle, err = strconv.ParseUint(strings.TrimSpace(string(out)), 10, 64); err != nil {
		return nil, err
	}
	cluster, err := l.start(ctx, testcluster.Config{MasterFlags: flags})
	if err != nil {
		return nil, err
	}
	m.process = cluster.Master
	m.client, err = l.connect(ctx, m.process.Addr)
	return m, err
}

func (m *bigMaster) standIn(ctx context.Context, addr string) error {
	return (&standIns{servers: 12, racks: 4}).start(ctx, m, addr)
}

func (m *bigMaster) restart(ctx context.Context) ([]figure, error) {
	seconds, err := m.repeat(func() error { m.process.Kill(); return nil }, func() error {
		if err := m.process.Start(ctx); err != nil {
			return err
		}
		_, err := m.client.Stat(ctx, fmt.Sprintf("/rest/part-%08d", m.files))
		return err
	})
	if err != nil {
		return nil, err
	}
	// What follows is measured on a master that knows where every chunk is.
	start := time.Now()
	err = m.standIn(ctx, m.process.Addr)
	reports := []float64{time.Since(start).Seconds()}
	return []figure{
		{what: fmt.Sprintf("Start after `kill -9` and answer a stat, with %d files", m.files), unit: "s", values: seconds, limit: 3 * max(1, float64(m.files)/1e6)},
		{what: fmt.Sprintf("Take in reports of %d replicas", 3*m.files), unit: "s", values: reports},
	}, err
}

func (m *bigMaster) list(ctx context.Context) ([]figure, error) {
	want := m.files - m.sample
	seconds, err := m.repeat(nil, func() error {
		listed := 0
		for _, err := range m.client.List(ctx, "/rest") {
			if err != nil {
				return err
			}
			listed++
		}
		if listed != want {
			return fmt.Errorf("listed %d files of %d", listed, want)
		}
		return nil
	})
	return []figure{{what: fmt.Sprintf("List a directory of %d files", want), unit: "s", values: seconds}}, err
}

func (m *bigMaster) snapshot(ctx context.Context) ([]figure, error) {
	taken := 0
	seconds, err := m.repeat(nil, func() error {
		taken++
		return m.client.Snapshot(ctx, "/sample", fmt.Sprint("/snapshot", taken))
	})
	if err != nil {
		return nil, err
	}
	usage, err := m.client.Usage(ctx, fmt.Sprint("/snapshot", taken))
	if err == nil && usage.Files != int64(m.sample) {
		err = fmt.Errorf("a snapshot has %d files of %d", usage.Files, m.sample)
	}
	return []figure{{what: fmt.Sprintf("Snapshot %d files", m.sample), unit: "s", values: seconds, limit: 1}}, err
}
