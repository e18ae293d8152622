package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"time"

	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/testcluster"
)

var (
	wordcountRow = row{name: "wordcount", prepare: prepareWordcount}
	coldStartRow = row{name: "cold-start", prepare: prepareColdStart, maxTime: time.Second / 2}
)

func prepareWordcount(ctx context.Context, l *lab) (*contest, error) {
	in, err := l.textInput(int64(l.size))
	if err != nil {
		return nil, err
	}
	want, err := runPeer(ctx, "count", in.path)
	if err != nil {
		return nil, err
	}
	cluster, err := l.cluster(ctx, jobWorkers)
	if err != nil {
		return nil, err
	}
	if _, err := cluster.Run(ctx, "put", in.path, "/text"); err != nil {
		return nil, err
	}

	var maps, local int
	reportFile := l.path("report.json")
	job := counter("gfs run wordcount --raw", want, func(ctx context.Context) ([]byte, error) {
		return cluster.Run(ctx, "run", "wordcount", "--raw", "--report", reportFile, "gfs:/text")
	})
	checkCounts := job.check
	job.check = func(ctx context.Context) error {
		report, err := readReport(reportFile)
		maps, local = maps+report.MapTasks, local+report.NodeLocal
		return errors.Join(err, checkCounts(ctx), os.Remove(reportFile))
	}
	byHand := counter("a Go map in each of two goroutines", want, func(ctx context.Context) ([]byte, error) {
		return runPeer(ctx, "count", in.path)
	})
	note := func() string { return fmt.Sprintf("%d of %d maps were node-local", local, maps) }
	c := &contest{gfs: job, rivals: []contestant{byHand.toBeat(1)}, bytes: int64(l.size), note: note}
	counts, err := parseCounts(want)
	if err != nil {
		return nil, err
	}
	return c, errors.Join(l.enterHadoopCount(ctx, c, in, counts), l.enterSparkCount(ctx, c, in, counts, 2), l.enterDuckDBCount(c, in, counts))
}

func prepareColdStart(ctx context.Context, l *lab) (*contest, error) {
	in, err := l.textInput(16 * bytesize.KiB)
	if err != nil {
		return nil, err
	}
	want, err := runPeer(ctx, "count", in.path)
	if err != nil {
		return nil, err
	}
	job := counter("gfs run wordcount --raw, 16 KiB, no cluster", want, func(ctx context.Context) ([]byte, error) {
		cmd := exec.CommandContext(ctx, l.binary, "run", "wordcount", "--raw", in.path)
		cmd.Env = testcluster.Environment(l.path(""))
		return testcluster.Output(cmd)
	})
	counts, err := parseCounts(want)
	if err != nil {
		return nil, err
	}
	c := &contest{gfs: job}
	return c, l.enterSparkCount(ctx, c, in, counts, 20)
}

// counter makes a contestant of something that prints word counts.
func counter(name string, want []byte, count func(context.Context) ([]byte, error)) contestant {
	var got []byte
	return contestant{
		name: name,
		run: func(ctx context.Context) (err error) {
			got, err = count(ctx)
			return err
		},
		check: func(context.Context) error {
			if !bytes.Equal(got, want) {
				return fmt.Errorf("its counts (%d bytes) differ from the independent ones (%d bytes)", len(got), len(want))
			}
			return nil
		},
	}
}

type jobReport struct {
	MapTasks  int `json:"map_tasks"`
	NodeLocal int `json:"node_local"`
}

func readReport(name string) (report jobReport, err error) {
	data, err := os.ReadFile(name)
	if err == nil {
		err = json.Unmarshal(data, &report)
	}
	return report, err
}
