package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/testcluster"
)

var restoreStudy = study{"restore", studyRestore}

const (
	restoreServers = 5
	// Both --max-repairs and the bound on each server's jobs allow a copy for each survivor.
	restoreCopies = restoreServers - 1
)

func studyRestore(ctx context.Context, l *lab) (figures []figure, err error) {
	// The first is the default, which may be more than one disk can give. The second is not.
	for _, throttle := range []bytesize.Size{64 * bytesize.MiB, 8 * bytesize.MiB} {
		lost, took, err := l.restore(ctx, throttle)
		if err = errors.Join(err, l.clear()); err != nil {
			return nil, err
		}
		rate, limit := float64(lost)/1e6/took.Seconds(), restoreCopies*float64(throttle)/1e6
		figures = append(figures,
			figure{what: fmt.Sprintf("Restore a killed chunkserver's %d MiB, at `--repair-rate %s`", lost/bytesize.MiB, throttle), unit: "MB/s", values: []float64{rate}},
			figure{what: fmt.Sprintf("That, of the %.0f MB/s that %d such copies allow", limit, restoreCopies), unit: "%", values: []float64{100 * rate / limit}})
	}
	return figures, nil
}

// restore times from when the master gives a server up until every chunk is at its goal again.
func (l *lab) restore(ctx context.Context, throttle bytesize.Size) (lost int64, took time.Duration, err error) {
	// From 10 s on, the master looks for work as often as it does by default.
	deadAfter := min(max(time.Duration(l.size/bytesize.MiB)*10*time.Millisecond, 2*time.Second), 10*time.Second)
	cluster, err := l.start(ctx, testcluster.Config{
		Chunkservers: restoreServers,
		MasterFlags:  []string{"--repair-rate", throttle.String(), "--dead-after", deadAfter.String()},
	})
	if err != nil {
		return 0, 0, err
	}
	in, err := writeInput(l.path("random"), rand.NewChaCha8([32]byte{}), 2*int64(l.size))
	if err != nil {
		return 0, 0, err
	}
	if _, err := cluster.Run(ctx, "put", in.path, "/file"); err != nil {
		return 0, 0, err
	}
	client, err := l.connect(ctx, cluster.Master.Addr)
	if err = errors.Join(err, os.Remove(in.path)); err != nil {
		return 0, 0, err
	}
	before, err := bytesByServer(ctx, client)
	if err != nil {
		return 0, 0, err
	}
	victim := slices.MaxFunc(cluster.Chunkservers, func(a, b *testcluster.Process) int { return cmp.Compare(before[a.Addr], before[b.Addr]) })

	await := func(what string, holds func(*gfs.Status) bool) error {
		return poll(ctx, what, func() (bool, error) {
			status, err := client.Status(ctx)
			return err == nil && holds(status), err
		})
	}
	victim.Kill()
	if err := await("the killed chunkserver counts as dead", func(s *gfs.Status) bool {
		return slices.ContainsFunc(s.Chunkservers, func(c gfs.ChunkserverStatus) bool { return c.Address == victim.Addr && !c.Live })
	}); err != nil {
		return 0, 0, err
	}
	start := time.Now()
	if err := await("every chunk is at its goal", func(s *gfs.Status) bool { return s.Health == gfs.Health{Chunks: s.Chunks} }); err != nil {
		return 0, 0, err
	}
	took = time.Since(start)

	report, err := client.Verify(ctx, "/file")
	if err == nil && len(report.Problems) > 0 {
		err = fmt.Errorf("after the repairs: %v", report.Problems)
	}
	return before[victim.Addr], took, errors.Join(err, in.checkStored(ctx, cluster, "/file"))
}

func bytesByServer(ctx context.Context, client *gfs.Client) (map[string]int64, error) {
	f, err := client.Open(ctx, "/file")
	if err != nil {
		return nil, err
	}
	defer f.Close()
	chunks, err := f.Chunks(ctx)
	held := map[string]int64{}
	for _, chunk := range chunks {
		for _, replica := range chunk.Replicas {
			held[replica.Address] += chunk.Length
		}
	}
	return held, err
}
