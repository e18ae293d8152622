package main

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/testcluster"
)

var putRow = row{name: "put", prepare: preparePut}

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
	c := &contest{gfs: putContestant(cluster, in, size), bytes: size, freshBytes: 3 * size}
	direct := l.copier("three local copies with O_DIRECT and fsync", "copy-direct", in)
	direct.absent = directAbsent(in.path)
	c.rivals = []contestant{l.copier("three local copies with fsync", "copy", in).toBeat(0.8), direct}
	for _, system := range fileSystems {
		err := l.enter(c, system.peer, contestant{name: system.putName, minRatio: 1.5}, func(rival *contestant) error {
			files, err := system.start(ctx, l)
			rival.run = func(ctx context.Context) error { return files.Put(ctx, in.path, "/file") }
			rival.check = func(ctx context.Context) error {
				return errors.Join(checkThreeCopies(files.StoredBytes(), size), in.checkIn(ctx, files, "/file"), files.Purge(ctx, "/file"))
			}
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	return c, nil
}

func (l *lab) copier(name, peer string, in input) contestant {
	copies := []string{l.path("copy1"), l.path("copy2"), l.path("copy3")}
	return contestant{
		name: name,
		run: func(ctx context.Context) error {
			_, err := runPeer(ctx, peer, append([]string{in.path}, copies...)...)
			return err
		},
		check: func(context.Context) (err error) {
			for _, name := range copies {
				err = errors.Join(err, in.checkLocal(name), os.Remove(name))
			}
			return err
		},
	}
}

func checkThreeCopies(stored, size int64) error {
	if stored < 3*size {
		return fmt.Errorf("the servers hold %d bytes, less than three copies", stored)
	}
	return nil
}

func putContestant(cluster *testcluster.Cluster, in input, size int64) contestant {
	return contestant{
		name: "gfs put, replication 3",
		run: func(ctx context.Context) error {
			_, err := cluster.Run(ctx, "put", in.path, "/file")
			return err
		},
		check: func(ctx context.Context) error {
			if err := checkThreeCopies(cluster.StoredBytes(), size); err != nil {
				return err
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
	if _, err := cluster.Run(ctx, "rm", "-r", "--purge", path); err != nil {
		return err
	}
	return poll(ctx, "the space of a purged file is free", func() (bool, error) { return cluster.StoredBytes() < bytesize.MiB, nil })
}
