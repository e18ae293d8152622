package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/recordio"
)

var (
	producersRow = row{name: "producers", prepare: prepareProducers}
	blockingRow  = row{name: "blocking", prepare: prepareBlocking}
)

const (
	producerProcesses  = 16
	blockingGoroutines = 64
)

func prepareProducers(ctx context.Context, l *lab) (*contest, error) {
	r, err := l.recordLab(ctx)
	if err != nil {
		return nil, err
	}
	each := int(l.size) / recordBytes / producerProcesses
	producers := contestant{
		name:  fmt.Sprintf("%d producers of %d-byte records", producerProcesses, recordBytes),
		run:   func(ctx context.Context) error { return r.produce(ctx, producerProcesses, each) },
		check: func(ctx context.Context) error { return r.checkAndPurge(ctx, producerProcesses*each) },
	}
	size := int64(l.size)
	put := putContestant(r.Cluster, r.in, size)
	return &contest{gfs: producers, rivals: []contestant{put.toBeat(0.5)}, bytes: size, freshBytes: 3 * size}, nil
}

func prepareBlocking(ctx context.Context, l *lab) (*contest, error) {
	r, err := l.recordLab(ctx)
	if err != nil {
		return nil, err
	}
	// An fsync for each record of the whole input would take hours.
	n := max(int(l.size/(32*bytesize.KiB)), blockingGoroutines)
	appends := contestant{
		name: fmt.Sprintf("%d goroutines of blocking appends", blockingGoroutines),
		run: func(ctx context.Context) error {
			_, err := runPeer(ctx, "append", r.Master.Addr, r.in.path, strconv.Itoa(n))
			return err
		},
		check: func(ctx context.Context) error { return r.checkAndPurge(ctx, n) },
	}
	log := l.path("log")
	serial := contestant{
		name: "serial local writes, each with an fsync",
		run: func(ctx context.Context) error {
			_, err := runPeer(ctx, "fsync", log, r.in.path, strconv.Itoa(n))
			return err
		},
		check: func(context.Context) error {
			if info, err := os.Stat(log); err != nil || info.Size() != int64(n)*recordBytes {
				return errors.Join(err, fmt.Errorf("%s does not hold %d records", log, n))
			}
			return os.Remove(log)
		},
	}
	return &contest{gfs: appends, rivals: []contestant{serial.toBeat(2)}, note: func() string { return fmt.Sprint(n, " records") }}, nil
}

func (r *recordLab) checkAndPurge(ctx context.Context, n int) error {
	if stored := r.StoredBytes(); stored < 3*int64(n)*recordBytes {
		return fmt.Errorf("the chunkservers hold %d bytes, less than three copies", stored)
	}
	if err := r.check(ctx, n); err != nil {
		return err
	}
	return purge(ctx, r.Cluster, recordsPath)
}

// appendPeer takes a master, a local file and a number of records.
func appendPeer(args []string) error {
	n, err := strconv.Atoi(args[2])
	if err != nil {
		return err
	}
	var records [][]byte
	if err := cutRecords(args[1], 0, n, func(record []byte) error {
		records = append(records, slices.Clone(record))
		return nil
	}); err != nil {
		return err
	}
	return withAppender(args[0], recordio.AppenderConfig{}, func(ctx context.Context, appender *recordio.Appender) error {
		var group errgroup.Group
		for g := range blockingGoroutines {
			group.Go(func() (err error) {
				for i := g; i < n && err == nil; i += blockingGoroutines {
					_, err = appender.Append(ctx, records[i])
				}
				return err
			})
		}
		return group.Wait()
	})
}

// fsyncPeer takes a file to write, a local file and a number of records.
func fsyncPeer(args []string) error {
	n, err := strconv.Atoi(args[2])
	if err != nil {
		return err
	}
	log, err := os.Create(args[0])
	if err != nil {
		return err
	}
	return errors.Join(cutRecords(args[1], 0, n, func(record []byte) error {
		_, err := log.Write(record)
		return errors.Join(err, log.Sync())
	}), log.Close())
}
