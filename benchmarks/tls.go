package main

import (
	"context"
	"os"

	"github.com/gfskit/gfskit/internal/testcluster"
)

var (
	putTLSRow = row{name: "put-tls", prepare: againstPlain(func(_ context.Context, cluster *testcluster.Cluster, in input, size int64) (contestant, error) {
		return putContestant(cluster, in, size), nil
	})}
	getTLSRow = row{name: "get-tls", prepare: againstPlain(func(ctx context.Context, cluster *testcluster.Cluster, in input, _ int64) (contestant, error) {
		return getContestant(ctx, cluster, in)
	})}
)

// againstPlain sets some work on a cluster with TLS against the same on one without.
func againstPlain(work func(context.Context, *testcluster.Cluster, input, int64) (contestant, error)) func(context.Context, *lab) (*contest, error) {
	return func(ctx context.Context, l *lab) (*contest, error) {
		in, err := l.randomInput()
		if err != nil {
			return nil, err
		}
		var sides [2]contestant
		for i, name := range []string{"with TLS", "without TLS"} {
			config := testcluster.Config{Dir: l.path(name), Chunkservers: 3, TLS: i == 0}
			if err := os.Mkdir(config.Dir, 0o777); err != nil {
				return nil, err
			}
			cluster, err := l.start(ctx, config)
			if err != nil {
				return nil, err
			}
			if sides[i], err = work(ctx, cluster, in, int64(l.size)); err != nil {
				return nil, err
			}
			sides[i].name += ", " + name
		}
		return &contest{gfs: sides[0], rivals: []contestant{sides[1].toBeat(0.7)}, bytes: int64(l.size), freshBytes: 3 * int64(l.size)}, nil
	}
}
