package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/testcluster"
)

var tinyStudy = study{"tiny", studyTiny}

var tinyContent = bytes.Repeat([]byte("tiny "), 40)

// studyTiny fills one chunkserver with small replicas, and measures what they take of its disk and of its start.
func studyTiny(ctx context.Context, l *lab) ([]figure, error) {
	cluster, err := l.start(ctx, testcluster.Config{Chunkservers: 1, MasterFlags: []string{"--replication", "1"}})
	if err != nil {
		return nil, err
	}
	client, err := l.connect(ctx, cluster.Master.Addr)
	if err != nil {
		return nil, err
	}
	server, files := cluster.Chunkservers[0], l.replicas/2
	if err := fillWithTinyFiles(ctx, client, files); err != nil {
		return nil, err
	}
	kill := func() error {
		server.Kill()
		syscall.Sync() // only clean pages can be evicted
		return eachFile(server.Dirs[0], func(name string, _ fs.FileInfo) error { return evict(name) })
	}
	seconds, err := l.repeat(kill, func() error {
		if err := server.Start(ctx); err != nil {
			return err
		}
		return checkTinyFile(ctx, client, fmt.Sprint("/files/", files/2))
	})
	if err != nil {
		return nil, err
	}
	peak, err := server.PeakMemory()
	if err != nil {
		return nil, err
	}
	space, err := measureSpace(ctx, client, server.Dirs[0], files)
	return append(space,
		figure{what: fmt.Sprintf("Start a chunkserver with %d replicas after `kill -9`, and read one", files), unit: "s", values: seconds, limit: 3},
		figure{what: "Its peak memory by then", unit: "MiB", values: []float64{float64(peak) / bytesize.MiB}},
	), err
}

func fillWithTinyFiles(ctx context.Context, client *gfs.Client, files int) error {
	err := poll(ctx, "the feature level has risen", func() (bool, error) {
		status, err := client.Status(ctx)
		return err == nil && status.FeatureLevel > 1, err
	})
	if err != nil {
		return err
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(64)
	for i := range files {
		group.Go(func() error {
			w, err := client.Create(ctx, fmt.Sprint("/files/", i))
			if err != nil {
				return err
			}
			_, err = w.Write(tinyContent)
			return errors.Join(err, w.Close())
		})
	}
	return group.Wait()
}

func checkTinyFile(ctx context.Context, client *gfs.Client, path string) error {
	f, err := client.Open(ctx, path)
	if err != nil {
		return err
	}
	defer f.Close()
	var content bytes.Buffer
	if _, err := f.WriteTo(&content); err != nil || bytes.Equal(content.Bytes(), tinyContent) {
		return err
	}
	return fmt.Errorf("%s holds %q", path, &content)
}

func measureSpace(ctx context.Context, client *gfs.Client, dir string, replicas int) ([]figure, error) {
	var inodes, taken float64
	err := eachFile(dir, func(_ string, info fs.FileInfo) error {
		inodes, taken = inodes+1, taken+float64(info.Sys().(*syscall.Stat_t).Blocks*512)
		return nil
	})
	if err != nil {
		return nil, err
	}
	status, err := client.Status(ctx)
	if err != nil {
		return nil, err
	}
	return []figure{
		{what: fmt.Sprintf("Disk for a replica of %d bytes", len(tinyContent)), unit: "KiB", values: []float64{taken / float64(replicas) / bytesize.KiB}, limit: 8},
		{what: "Inodes for it", unit: "each", values: []float64{inodes / float64(replicas)}},
		{what: "Used space in `status`, of what `du` counts", unit: "%", values: []float64{100 * float64(status.Chunkservers[0].Used) / taken}},
	}, nil
}

// eachFile visits directories too, and leaves out what vanishes meanwhile.
func eachFile(dir string, visit func(name string, info fs.FileInfo) error) error {
	return filepath.Walk(dir, func(name string, info fs.FileInfo, err error) error {
		if err == nil {
			err = visit(name, info)
		}
		if errors.Is(err, os.ErrNotExist) {
			return nil
		}
		return err
	})
}
