package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"

	"github.com/cespare/xxhash/v2"
	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/testcluster"
	"github.com/gfskit/gfskit/recordio"
)

const (
	recordBytes = 100
	recordsPath = "/records"
)

// A recordLab is a cluster, and a local file of random bytes to cut records from.
type recordLab struct {
	*testcluster.Cluster
	client *gfs.Client
	in     input

	uncompressed bool // its producers do not try snappy
}

func (l *lab) recordLab(ctx context.Context) (*recordLab, error) {
	in, err := l.randomInput()
	if err != nil {
		return nil, err
	}
	cluster, err := l.cluster(ctx, 0)
	if err != nil {
		return nil, err
	}
	client, err := l.connect(ctx, cluster.Master.Addr)
	return &recordLab{Cluster: cluster, client: client, in: in}, err
}

// produce appends the input's first records, in equal shares from several processes.
func (r *recordLab) produce(ctx context.Context, processes, each int) error {
	group, ctx := errgroup.WithContext(ctx)
	for i := range processes {
		group.Go(func() error {
			_, err := runPeer(ctx, "produce", r.Master.Addr, r.in.path, strconv.Itoa(i*each), strconv.Itoa(each), strconv.FormatBool(r.uncompressed))
			return err
		})
	}
	return group.Wait()
}

// check verifies that the cluster holds the input's first n records, each once, in any order.
func (r *recordLab) check(ctx context.Context, n int) error {
	var difference uint64
	err := cutRecords(r.in.path, 0, n, func(record []byte) error {
		difference += xxhash.Sum64(record)
		return nil
	})
	if err != nil {
		return err
	}
	err = scanRecords(ctx, r.client, func(record []byte) { difference -= xxhash.Sum64(record) })
	if err == nil && difference != 0 {
		err = fmt.Errorf("%s does not hold the first %d records of %s", recordsPath, n, r.in.path)
	}
	return err
}

// cutRecords hands over n records of a local file, from the first'th on.
func cutRecords(name string, first, n int, use func([]byte) error) error {
	f, err := os.Open(name)
	if err != nil {
		return err
	}
	defer f.Close()
	in := bufio.NewReaderSize(io.NewSectionReader(f, int64(first)*recordBytes, int64(n)*recordBytes), 256*bytesize.KiB)
	record := make([]byte, recordBytes)
	for range n {
		if _, err := io.ReadFull(in, record); err != nil {
			return err
		}
		if err := use(record); err != nil {
			return err
		}
	}
	return nil
}

func scanRecords(ctx context.Context, client *gfs.Client, use func([]byte)) error {
	reader, err := recordio.OpenReader(ctx, client, recordsPath, recordio.ReaderConfig{})
	if err != nil {
		return err
	}
	defer reader.Close()
	for record, err := range reader.All() {
		if err != nil {
			return err
		}
		use(record.Data)
	}
	return nil
}

// withAppender gives a peer an appender.
func withAppender(master string, config recordio.AppenderConfig, use func(context.Context, *recordio.Appender) error) error {
	ctx := context.Background()
	client, err := gfs.Connect(ctx, gfs.Config{Masters: []string{master}})
	if err != nil {
		return err
	}
	defer client.Close()
	appender, err := recordio.OpenAppender(ctx, client, recordsPath, config)
	if err != nil {
		return err
	}
	return errors.Join(use(ctx, appender), appender.Close())
}

// producePeer takes a master, a local file, the first record, their number, and whether to leave them uncompressed.
func producePeer(args []string) error {
	var first, n int
	var config recordio.AppenderConfig
	if _, err := fmt.Sscan(strings.Join(args[2:], " "), &first, &n, &config.Uncompressed); err != nil {
		return err
	}
	return withAppender(args[0], config, func(ctx context.Context, appender *recordio.Appender) error {
		return cutRecords(args[1], first, n, func(record []byte) error { return appender.Add(ctx, record) })
	})
}
