package main

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/gfskit/gfskit/benchmarks/internal/rivals"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/testcluster"
)

var mergeRow = row{name: "merge", prepare: prepareMerge}

const mergeTaskMemory = bytesize.Size(256 * bytesize.MiB)

func prepareMerge(ctx context.Context, l *lab) (*contest, error) {
	in, lines, err := l.linesInput()
	if err != nil {
		return nil, err
	}
	cluster, err := l.cluster(ctx, jobWorkers)
	if err != nil {
		return nil, err
	}
	job, err := mergeContestant(ctx, cluster, in, lines)
	if err != nil {
		return nil, err
	}
	// The shuffle, the output and the sorter's own memory each take about the input's size.
	c := &contest{gfs: job, bytes: lines.bytes, freshBytes: 3 * lines.bytes}

	const memory = jobWorkers * mergeTaskMemory
	gnu := contestant{name: fmt.Sprintf("sort --parallel=2 with %s, on local files", memory), minRatio: 1}
	return c, errors.Join(
		l.enterHadoop(ctx, c, 3, in, (*rivals.HDFS).Sort, lines.checkSorted),
		l.enterSpark(ctx, c, 1, in, (*rivals.Spark).Sort, lines.checkSorted),
		l.enter(c, "sort", gnu, func(rival *contestant) error {
			out := l.path("sort-output")
			rival.run = func(ctx context.Context) error { return rivals.GNUSort(ctx, in.path, out, int64(memory)) }
			rival.check = func(context.Context) error { return checkParts(out, lines.checkSorted) }
			return nil
		}))
}

func mergeContestant(ctx context.Context, cluster *testcluster.Cluster, in input, lines *lineSum) (contestant, error) {
	for _, args := range [][]string{{"put", in.path, "/lines"}, {"mkdir", "/single"}, {"setrep", "1", "/single"}} {
		if _, err := cluster.Run(ctx, args...); err != nil {
			return contestant{}, err
		}
	}
	return contestant{
		name: "gfs run merge --raw",
		run: func(ctx context.Context) error {
			_, err := cluster.Run(ctx, "run", "merge", "--raw", "--task-memory", mergeTaskMemory.String(), "--output", "gfs:/single/out", "gfs:/lines")
			return err
		},
		check: func(ctx context.Context) error {
			err := lines.checkSorted(func(w io.Writer) error {
				cmd := cluster.Command(ctx, "cat", "/single/out/part-*")
				cmd.Stdout = w
				_, err := testcluster.Output(cmd)
				return err
			})
			if err != nil {
				return err
			}
			filled := cluster.StoredBytes()
			if _, err := cluster.Run(ctx, "rm", "--purge", "--recursive", "/single/out"); err != nil {
				return err
			}
			return poll(ctx, "the output's space is free", func() (bool, error) { return cluster.StoredBytes() <= filled-lines.bytes, nil })
		},
	}, nil
}
