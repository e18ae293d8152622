package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"syscall"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/testcluster"
)

var scaleStudy = study{"scale", studyScale}

const (
	scaleFactor = 10
	// flatMemory allows for a collector that has had longer to reach its worst moment.
	flatMemory = 1.5
)

// A scaledWork is measured once at --size, and once at ten times that.
type scaledWork struct {
	name    string
	workers int
	copies  int64   // of its input that the disk holds at once
	slower  float64 // how many times as long it may take
	prepare func(context.Context, *lab, *testcluster.Cluster) (contestant, error)
}

var scaledWorks = []scaledWork{
	{"put", 0, 4, 12, scalePut},
	{"get", 0, 4, 12, scaleGet},
	{"wordcount", jobWorkers, 4, 12, scaleWordcount},
	{"merge", jobWorkers, 7, 15, scaleMerge}, // past 64 maps, a reducer needs a further pass
}

func studyScale(ctx context.Context, l *lab) (figures []figure, err error) {
	sizes := []bytesize.Size{l.size, scaleFactor * l.size}
	defer func() { l.size = sizes[0] }()
	for _, work := range scaledWorks {
		var space syscall.Statfs_t
		if err := syscall.Statfs(l.root, &space); err != nil {
			return nil, err
		}
		if need := work.copies * int64(sizes[1]); uint64(need) > space.Bavail*uint64(space.Bsize) {
			figures = append(figures, figure{what: fmt.Sprintf("Absent: `%s` needs %s of free disk", work.name, bytesize.Size(need))})
			continue
		}
		var took [2]time.Duration
		var memory [2]peaks
		for i := range sizes {
			l.size = sizes[i]
			took[i], memory[i], err = work.measure(ctx, l)
			if err = errors.Join(err, l.clear()); err != nil {
				return nil, fmt.Errorf("%s of %s: %w", work.name, l.size, err)
			}
			fmt.Fprintf(l.log, "scale: %s of %s took %.3f s\n", work.name, l.size, took[i].Seconds())
		}
		figures = append(figures, figure{
			what: fmt.Sprintf("`%s`: %.2f s for %s, and %.2f s for %s", work.name, took[0].Seconds(), sizes[0], took[1].Seconds(), sizes[1]),
			unit: "times", values: []float64{took[1].Seconds() / took[0].Seconds()}, limit: work.slower,
		})
		for _, role := range roles {
			if small, large := memory[0][role], memory[1][role]; small > 0 && large > 0 {
				figures = append(figures, figure{
					what: fmt.Sprintf("`%s`: peak memory of a %s, %d MiB and %d MiB", work.name, role, small/bytesize.MiB, large/bytesize.MiB),
					unit: "times", values: []float64{float64(large) / float64(small)}, limit: flatMemory,
				})
			}
		}
	}
	return figures, nil
}

func (w scaledWork) measure(ctx context.Context, l *lab) (took time.Duration, memory peaks, err error) {
	cluster, err := l.cluster(ctx, w.workers)
	if err != nil {
		return 0, nil, err
	}
	c, err := w.prepare(ctx, l, cluster)
	if err != nil {
		return 0, nil, err
	}
	for _, p := range cluster.Chunkservers { // or their peaks would be those of storing the input
		p.Kill()
		if err := p.Start(ctx); err != nil {
			return 0, nil, err
		}
	}
	if err := l.awaitReplicas(ctx, cluster); err != nil {
		return 0, nil, err
	}
	syscall.Sync()
	stop, start := watchMemory(ctx, l.binary), time.Now()
	err = c.run(ctx)
	if took, memory = time.Since(start), stop(); err != nil {
		return 0, nil, err
	}
	return took, memory, c.check(ctx)
}

func (l *lab) awaitReplicas(ctx context.Context, cluster *testcluster.Cluster) error {
	client, err := l.connect(ctx, cluster.Master.Addr)
	if err != nil {
		return err
	}
	return poll(ctx, "every replica is reported", func() (bool, error) {
		status, err := client.Status(ctx)
		return err == nil && status.Health == gfs.Health{Chunks: status.Chunks}, err
	})
}

func scalePut(_ context.Context, l *lab, cluster *testcluster.Cluster) (contestant, error) {
	in, err := l.randomInput()
	return putContestant(cluster, in, int64(l.size)), err
}

func scaleGet(ctx context.Context, l *lab, cluster *testcluster.Cluster) (contestant, error) {
	in, err := l.randomInput()
	if err != nil {
		return contestant{}, err
	}
	get, err := getContestant(ctx, cluster, in)
	return get, errors.Join(err, os.Remove(in.path))
}

func scaleWordcount(ctx context.Context, l *lab, cluster *testcluster.Cluster) (contestant, error) {
	in, err := l.textInput(int64(l.size))
	if err != nil {
		return contestant{}, err
	}
	want, err := runPeer(ctx, "count", in.path)
	if err != nil {
		return contestant{}, err
	}
	_, err = cluster.Run(ctx, "put", in.path, "/text")
	return counter("", want, func(ctx context.Context) ([]byte, error) {
		return cluster.Run(ctx, "run", "wordcount", "--raw", "gfs:/text")
	}), errors.Join(err, os.Remove(in.path))
}

func scaleMerge(ctx context.Context, l *lab, cluster *testcluster.Cluster) (contestant, error) {
	in, lines, err := l.linesInput()
	if err != nil {
		return contestant{}, err
	}
	merge, err := mergeContestant(ctx, cluster, in, lines)
	return merge, errors.Join(err, os.Remove(in.path))
}
