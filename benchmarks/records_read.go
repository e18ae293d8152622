package main

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"os"
	"slices"
	"strconv"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/recordio"
)

var (
	scanRow           = row{name: "scan", prepare: prepareScan}
	followStudy       = study{"follow", studyFollow}
	readerMemoryStudy = study{"reader-memory", studyReaderMemory}
)

// Random records are stored uncompressed, since snappy gains nothing on them.
func prepareScan(ctx context.Context, l *lab) (*contest, error) {
	r, err := l.recordLab(ctx)
	if err != nil {
		return nil, err
	}
	n := int(l.size) / recordBytes
	if err := r.produce(ctx, 1, n); err != nil {
		return nil, err
	}
	scan := r.scanner(fmt.Sprintf("scan of %d-byte records, cached", recordBytes), n)
	get := contestant{
		name: "gfs get of the same file",
		run: func(ctx context.Context) error {
			_, err := r.Run(ctx, "get", recordsPath, os.DevNull)
			return err
		},
		check: scan.check,
	}
	return &contest{gfs: scan, rivals: []contestant{get.toBeat(0.5)}, bytes: int64(l.size)}, nil
}

// scanner reads the n records that the cluster holds, in a new process.
func (r *recordLab) scanner(name string, n int) contestant {
	return contestant{
		name: name,
		run: func(ctx context.Context) error {
			count, err := runPeer(ctx, "scan", r.Master.Addr)
			if err == nil && string(count) != strconv.Itoa(n) {
				err = fmt.Errorf("read %s records of %d", count, n)
			}
			return err
		},
		check: func(ctx context.Context) error { return r.check(ctx, n) },
	}
}

// scanPeer takes a master, and prints the number of records.
func scanPeer(args []string) error {
	ctx, count := context.Background(), 0
	client, err := gfs.Connect(ctx, gfs.Config{Masters: args[:1]})
	if err != nil {
		return err
	}
	defer client.Close()
	err = scanRecords(ctx, client, func([]byte) { count++ })
	fmt.Print(count)
	return err
}

// studyFollow sends one record at a time, so that each waits out the whole
// linger. The two clients share this process, and so a clock.
func studyFollow(ctx context.Context, l *lab) ([]figure, error) {
	const linger = 5 * time.Millisecond
	cluster, err := l.cluster(ctx, 0)
	if err != nil {
		return nil, err
	}
	producer, producerErr := l.connect(ctx, cluster.Master.Addr)
	consumer, consumerErr := l.connect(ctx, cluster.Master.Addr)
	if err := errors.Join(producerErr, consumerErr); err != nil {
		return nil, err
	}
	appender, err := recordio.OpenAppender(ctx, producer, recordsPath, recordio.AppenderConfig{Linger: linger})
	if err != nil {
		return nil, err
	}
	l.borrowed = append(l.borrowed, appender)
	following, stopFollowing := context.WithCancel(ctx)
	defer stopFollowing()
	go func() {
		<-appender.Done() // a failure must not leave the follower waiting
		stopFollowing()
	}()
	reader, err := recordio.OpenReader(following, consumer, recordsPath, recordio.ReaderConfig{})
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	next, stop := iter.Pull2(reader.Follow())
	defer stop()

	middle := figure{what: fmt.Sprintf("Median delay from Add to a follower, beyond the linger of %v", linger), unit: "ms", limit: 10}
	tail := figure{what: "The 99th percentile of that delay", unit: "ms"}
	for run := range l.runs {
		delays := make([]float64, max(20, min(500, l.size/bytesize.MiB)))
		for i := range delays {
			sent, start := fmt.Appendf(nil, "%0*d", recordBytes, run*len(delays)+i), time.Now()
			if err := appender.Add(ctx, sent); err != nil {
				return nil, err
			}
			got, err, _ := next()
			delays[i] = (time.Since(start) - linger).Seconds() * 1000
			if err != nil || !slices.Equal(got.Data, sent) {
				return nil, errors.Join(err, fmt.Errorf("the follower got %q, want %q", got.Data, sent))
			}
		}
		slices.Sort(delays)
		middle.values, tail.values = append(middle.values, median(delays)), append(tail.values, delays[len(delays)*99/100])
	}
	return []figure{middle, tail}, nil
}

// studyReaderMemory looks at the heap when the reader yields its last record.
// Its read-ahead is empty then, which would otherwise hide a slow growth.
func studyReaderMemory(ctx context.Context, l *lab) (figures []figure, err error) {
	r, err := l.recordLab(ctx)
	if err != nil {
		return nil, err
	}
	most := int(l.size) / recordBytes / producerProcesses
	for _, each := range []int{most / 10, most} {
		if err := r.produce(ctx, producerProcesses, each); err != nil {
			return nil, err
		}
		n := each * producerProcesses
		heap := figure{what: fmt.Sprintf("Live heap of a reader after %d records", n), unit: "MB"}
		for range l.runs {
			before, count := liveHeap(), 0
			err := scanRecords(ctx, r.client, func([]byte) {
				if count++; count == n {
					heap.values = append(heap.values, (liveHeap()-before)/1e6)
				}
			})
			if err != nil || count != n {
				return nil, errors.Join(err, fmt.Errorf("read %d records of %d", count, n))
			}
		}
		figures = append(figures, heap)
		if err := purge(ctx, r.Cluster, recordsPath); err != nil {
			return nil, err
		}
	}
	growth := figure{what: "Growth for each further record", unit: "B", limit: 0.5}
	for run, small := range figures[0].values {
		growth.values = append(growth.values, (figures[1].values[run]-small)*1e6/float64((most-most/10)*producerProcesses))
	}
	return append(figures, growth), nil
}
