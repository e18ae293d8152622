package main

import (
	"context"
	"errors"
	"fmt"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/testcluster"
)

var reportsStudy = study{"reports", studyReports}

// studyReports times how soon a restarted cluster knows where everything is,
// with real chunkservers and a real file for every replica.
func studyReports(ctx context.Context, l *lab) ([]figure, error) {
	cluster, err := l.start(ctx, testcluster.Config{Chunkservers: 6})
	if err != nil {
		return nil, err
	}
	client, err := l.connect(ctx, cluster.Master.Addr)
	if err != nil {
		return nil, err
	}
	files := l.replicas / 3
	if err := putTinyFiles(ctx, client, files); err != nil {
		return nil, err
	}
	located := func() (bool, error) {
		status, err := client.Status(ctx)
		return err == nil && status.Health == gfs.Health{Chunks: int64(files)}, err
	}
	var figures []figure
	for _, restart := range []struct {
		who       string
		processes []*testcluster.Process
		limit     float64
	}{
		{"the master", cluster.Processes()[:1], 2},
		{"the master and all six chunkservers", cluster.Processes(), 0},
	} {
		kill := func() error {
			for _, p := range restart.processes {
				p.Kill()
			}
			return nil
		}
		seconds, err := l.repeat(kill, func() error {
			var group errgroup.Group
			for _, p := range restart.processes {
				group.Go(func() error { return p.Start(ctx) })
			}
			return errors.Join(group.Wait(), poll(ctx, "every replica is reported", located))
		})
		if err != nil {
			return nil, err
		}
		figures = append(figures, figure{what: fmt.Sprintf("Start %s after `kill -9`, and locate %d replicas", restart.who, 3*files), unit: "s", values: seconds, limit: restart.limit})
	}
	return figures, nil
}

func putTinyFiles(ctx context.Context, client *gfs.Client, files int) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(64)
	for i := range files {
		group.Go(func() error { return putTinyFile(ctx, client, fmt.Sprint("/files/", i)) })
	}
	return group.Wait()
}

func putTinyFile(ctx context.Context, client *gfs.Client, path string) error {
	return putFile(ctx, client, path, []byte{1})
}

func putFile(ctx context.Context, client *gfs.Client, path string, content []byte) error {
	w, err := client.Create(ctx, path)
	if err != nil {
		return err
	}
	_, err = w.Write(content)
	return errors.Join(err, w.Close())
}
