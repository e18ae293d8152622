package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/testcluster"
)

var putRow = row{name: "put", prepare: preparePut, minRatio: 0.5}

func preparePut(ctx context.Context, l *lab) (*contest, error) {
	in, err := l.randomInput()
	if err != nil {
		return nil, err
	}
	cluster, err := l.cluster(ctx, 0)
	if err != nil {
		return nil, err
	}
	size := int64(l.size)
	copies := []string{l.path("copy1"), l.path("copy2"), l.path("copy3")}
	local := contestant{
		name: "three local copies with fsync",
		run: func(ctx context.Context) error {
			_, err := runPeer(ctx, "copy", append([]string{in.path}, copies...)...)
			return err
		},
		check: func(context.Context) (err error) {
			for _, name := range copies {
				err = errors.Join(err, in.checkLocal(name), os.Remove(name))
			}
			return err
		},
	}
	return &contest{gfs: putContestant(cluster, in, size), rivals: []contestant{local}, bytes: size}, nil
}

func putContestant(cluster *testcluster.Cluster, in input, size int64) contestant {
	return contestant{
		name: "gfs put, replication 3",
		run: func(ctx context.Context) error {
			_, err := cluster.Run(ctx, "put", in.path, "/file")
			return err
		},
		check: func(ctx context.Context) error {
			if stored := cluster.StoredBytes(); stored < 3*size {
				return fmt.Errorf("the chunkservers hold %d bytes, less than three copies", stored)
			}
			if err := in.checkStored(ctx, cluster, "/file"); err != nil {
				return err
			}
			return purge(ctx, cluster, "/file")
		},
	}
}

// purge deletes the only file of a cluster and waits until its space is free,
// so that the deleting is not done in the next contestant's time.
func purge(ctx context.Context, cluster *testcluster.Cluster, path string) error {
	if _, err := cluster.Run(ctx, "rm", "--purge", path); err != nil {
		return err
	}
	return poll(ctx, "the space of a purged file is free", func() (bool, error) { return cluster.StoredBytes() < bytesize.MiB, nil })
}

// copyPeer copies the first file to each of the others, all at once.
func copyPeer(args []string) error {
	var group errgroup.Group
	for _, to := range args[1:] {
		group.Go(func() error { return copyDurably(args[0], to) })
	}
	return group.Wait()
}

func copyDurably(from, to string) error {
	src, err := os.Open(from)
	if err != nil {
		return err
	}
	defer src.Close()
	dst, err := os.Create(to)
	if err != nil {
		return err
	}
	// The wrappers hide copy_file_range, which may share blocks and write none.
	_, err = io.CopyBuffer(struct{ io.Writer }{dst}, struct{ io.Reader }{src}, make([]byte, bytesize.MiB))
	return errors.Join(err, dst.Sync(), dst.Close())
}
