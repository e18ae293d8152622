package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/gfskit/gfskit/benchmarks/internal/rivals"
	"github.com/gfskit/gfskit/gfs"
)

var (
	createRow = row{name: "create", prepare: prepareCreate, minRate: 10_000}
	statRow   = row{name: "stat", prepare: prepareStat}
)

// A namespace has some clients work on the empty files dir/1 to dir/calls.
type namespace interface {
	Create(ctx context.Context, clients int, calls int64, dir string) error
	Stat(ctx context.Context, clients int, calls int64, dir string) (emptyFiles int64, err error)
}

func prepareCreate(ctx context.Context, l *lab) (*contest, error) {
	cluster, err := l.cluster(ctx, 0)
	if err != nil {
		return nil, err
	}
	clients, err := l.connectEach(ctx, callers, cluster)
	if err != nil {
		return nil, err
	}
	c := &contest{gfs: l.creates("gfs, durable creates by 64 clients", gfsNamespace(clients)), calls: l.calls()}
	return c, l.enterHDFSClients(ctx, c, contestant{name: "HDFS, create and close", minRatio: 2}, func(hdfs *rivals.HDFS) (contestant, error) {
		return l.creates("", hdfs.Clients()), nil
	})
}

func (l *lab) creates(name string, files namespace) contestant {
	runs := 0
	dir := func() string { return fmt.Sprint("/run", runs) }
	return contestant{
		name: name,
		run: func(ctx context.Context) error {
			runs++
			return files.Create(ctx, callers, l.calls(), dir())
		},
		check: func(ctx context.Context) error {
			found, err := files.Stat(ctx, callers, l.calls(), dir())
			return errors.Join(err, checkSum(found, l.calls()))
		},
	}
}

func prepareStat(ctx context.Context, l *lab) (*contest, error) {
	cluster, err := l.cluster(ctx, 0)
	if err != nil {
		return nil, err
	}
	clients, err := l.connectEach(ctx, callers, cluster)
	if err != nil {
		return nil, err
	}
	stats, err := l.stats(ctx, "gfs, stats by 64 clients", gfsNamespace(clients))
	if err != nil {
		return nil, err
	}
	c := &contest{gfs: stats, rivals: []contestant{l.emptyCalls(callers, cluster.Master).toBeat(0.7)}, calls: l.calls()}
	return c, l.enterHDFSClients(ctx, c, contestant{name: "HDFS, getFileStatus", minRatio: 2}, func(hdfs *rivals.HDFS) (contestant, error) {
		return l.stats(ctx, "", hdfs.Clients())
	})
}

func (l *lab) stats(ctx context.Context, name string, files namespace) (contestant, error) {
	return summer(name, l.calls(), func(ctx context.Context) (int64, error) {
		return files.Stat(ctx, callers, l.calls(), "/files")
	}), files.Create(ctx, callers, l.calls(), "/files")
}

type gfsNamespace []*gfs.Client

func (g gfsNamespace) Create(ctx context.Context, clients int, calls int64, dir string) error {
	_, err := shareCalls(clients, calls, func(client int, n int64) (int64, error) {
		return 0, createEmpty(ctx, g[client], fmt.Sprint(dir, "/", n))
	})
	return err
}

func (g gfsNamespace) Stat(ctx context.Context, clients int, calls int64, dir string) (int64, error) {
	return shareCalls(clients, calls, func(client int, n int64) (int64, error) {
		info, err := g[client].Stat(ctx, fmt.Sprint(dir, "/", n))
		if err != nil || info.IsDir() || info.Size() != 0 {
			return 0, err
		}
		return 1, nil
	})
}

func createEmpty(ctx context.Context, client *gfs.Client, path string) error {
	file, err := client.OpenOrCreate(ctx, path)
	if err != nil {
		return err
	}
	return file.Close()
}
