package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/gfskit/gfskit/benchmarks/internal/rivals"
)

// enter adds a rival that needs one of rivals.Names. Unless that is absent,
// setUp starts it and gives the rival its run and check.
func (l *lab) enter(c *contest, peer string, rival contestant, setUp func(*contestant) error) error {
	rival.absent = l.absent(peer)
	if rival.absent == nil {
		if err := setUp(&rival); err != nil {
			return fmt.Errorf("%s: %w", peer, err)
		}
	}
	c.rivals = append(c.rivals, rival)
	return nil
}

// absent returns why one of rivals.Names takes no part, or nil if it does.
func (l *lab) absent(peer string) error {
	if !slices.Contains(l.peers, peer) {
		return errors.New("not in --peers")
	}
	return rivals.Absent(peer)
}

// A fileSystem is another system that keeps three durable copies of each file.
type fileSystem interface {
	Put(ctx context.Context, local, path string) error
	Get(ctx context.Context, path string, w io.Writer) error // a nil w drops the file
	Purge(ctx context.Context, path string) error
	StoredBytes() int64
}

var fileSystems = []struct {
	peer, putName, getName string
	start                  func(context.Context, *lab) (fileSystem, error)
}{
	{"hdfs", "HDFS, dfs -put", "HDFS, dfs -cat", func(ctx context.Context, l *lab) (fileSystem, error) { return l.hdfs(ctx) }},
	{"moosefs", "MooseFS, dd to its mount", "MooseFS, dd from its mount", func(ctx context.Context, l *lab) (fileSystem, error) { return l.mooseFS(ctx) }},
}

func (l *lab) hdfs(ctx context.Context) (*rivals.HDFS, error) {
	hdfs, err := rivals.StartHDFS(ctx, l.path("hdfs"))
	if err == nil {
		l.borrowed = append(l.borrowed, hdfs)
	}
	return hdfs, err
}

func (l *lab) mooseFS(ctx context.Context) (*rivals.MooseFS, error) {
	mooseFS, err := rivals.StartMooseFS(ctx, l.path("moosefs"))
	if err == nil {
		l.borrowed = append(l.borrowed, mooseFS)
	}
	return mooseFS, err
}

// kafkaModes have the targets for producers.
var kafkaModes = []struct {
	name     string
	fsync    bool
	minRatio float64
}{{"Kafka with fsync", true, 3}, {"Kafka without fsync", false, 2}}

// kafka returns a function that starts Kafka when it is first called, so that a row's rivals share the warm JVMs.
func (l *lab) kafka(ctx context.Context, records input) func() (*rivals.Kafka, error) {
	return sync.OnceValues(func() (*rivals.Kafka, error) {
		kafka, err := rivals.StartKafka(ctx, l.path("kafka"), records.path, recordBytes)
		if err == nil {
			l.borrowed = append(l.borrowed, kafka)
		}
		return kafka, err
	})
}

// An outputCheck verifies what a job wrote, which read copies to a writer.
type outputCheck func(read func(io.Writer) error) error

// enterHadoop adds a job that reads the input from HDFS and writes its output there.
func (l *lab) enterHadoop(ctx context.Context, c *contest, minRatio float64, in input,
	job func(h *rivals.HDFS, ctx context.Context, in, out string) error, check outputCheck,
) error {
	rival := contestant{name: "Hadoop MapReduce, local runner, on HDFS", minRatio: minRatio, noWarmup: true}
	return l.enter(c, "hadoop", rival, func(rival *contestant) error {
		hdfs, err := l.hdfs(ctx)
		if err != nil {
			return err
		}
		rival.run = func(ctx context.Context) error { return job(hdfs, ctx, "/in", "/out") }
		rival.check = func(ctx context.Context) error {
			return errors.Join(check(func(w io.Writer) error { return hdfs.Get(ctx, "/out/part-*", w) }), hdfs.Purge(ctx, "/out"))
		}
		return hdfs.Put(ctx, in.path, "/in")
	})
}

// enterSpark adds a job that reads and writes local files.
func (l *lab) enterSpark(ctx context.Context, c *contest, minRatio float64, in input,
	job func(s *rivals.Spark, ctx context.Context, in, out string) error, check outputCheck,
) error {
	rival := contestant{name: "Spark, local[2], on local files", minRatio: minRatio, noWarmup: true}
	return l.enter(c, "spark", rival, func(rival *contestant) error {
		spark, err := rivals.NewSpark(ctx, l.path("spark"))
		out := l.path("spark-output")
		rival.run = func(ctx context.Context) error { return job(spark, ctx, in.path, out) }
		rival.check = func(context.Context) error { return checkParts(out, check) }
		return err
	})
}

// checkParts verifies dir/part-*, in the order of their names, and removes dir.
func checkParts(dir string, check outputCheck) error {
	err := check(func(w io.Writer) error {
		parts, err := fs.Glob(os.DirFS(dir), "part-*")
		for _, part := range parts {
			err = errors.Join(err, readLocal(filepath.Join(dir, part), w))
		}
		return err
	})
	return errors.Join(err, os.RemoveAll(dir))
}
