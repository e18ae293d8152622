package main

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/testcluster"
)

// A lab gives each row a scratch directory and processes, and takes them back after it.
type lab struct {
	options
	log      io.Writer
	root     string      // holds the built programs and the scratch directory
	borrowed []io.Closer // by the current row
}

func newLab(ctx context.Context, opts options, log io.Writer) (*lab, error) {
	dir, err := filepath.Abs(opts.dir)
	if err != nil {
		return nil, err
	}
	root, err := os.MkdirTemp(dir, "gfs-benchmarks-")
	if err != nil {
		return nil, err
	}
	l := &lab{options: opts, log: log, root: root}
	if l.binary == "" {
		l.binary, err = testcluster.Build(ctx, root)
	}
	if err = errors.Join(err, l.clear()); err != nil {
		return nil, errors.Join(err, os.RemoveAll(root))
	}
	return l, nil
}

// path names a file that lasts until the end of the row.
func (l *lab) path(name string) string { return filepath.Join(l.root, "scratch", name) }

// jobWorkers run as many tasks at once as the rivals have threads.
const jobWorkers = 2

// cluster starts a master and three chunkservers, with workers beside them.
func (l *lab) cluster(ctx context.Context, workers int) (*testcluster.Cluster, error) {
	return l.start(ctx, usualCluster(workers))
}

func usualCluster(workers int) testcluster.Config {
	return testcluster.Config{
		Chunkservers: 3, Workers: workers,
		WorkerFlags: []string{"--slots", "1"}, // they all share this machine's CPUs
	}
}

// start turns local reads off, since a client here stands for one on another machine.
func (l *lab) start(ctx context.Context, config testcluster.Config) (*testcluster.Cluster, error) {
	config.NoLocalReads = true
	return l.startAsItIs(ctx, config)
}

func (l *lab) startAsItIs(ctx context.Context, config testcluster.Config) (*testcluster.Cluster, error) {
	config.Binary, config.Dir = l.binary, cmp.Or(config.Dir, l.path(""))
	cluster, err := testcluster.Start(ctx, config)
	if err == nil {
		l.borrowed = append(l.borrowed, cluster)
	}
	return cluster, err
}

func (l *lab) connect(ctx context.Context, master string) (*gfs.Client, error) {
	client, err := gfs.Connect(ctx, gfs.Config{Masters: []string{master}})
	if err == nil {
		l.borrowed = append(l.borrowed, client)
	}
	return client, err
}

// clear stops what a row started, and leaves an empty scratch directory.
func (l *lab) clear() error {
	var errs []error
	for _, closer := range slices.Backward(l.borrowed) {
		errs = append(errs, closer.Close())
	}
	l.borrowed = nil
	return errors.Join(append(errs, os.RemoveAll(l.path("")), os.Mkdir(l.path(""), 0o777))...)
}
