package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/gfskit/gfskit/benchmarks/internal/rivals"
	"github.com/gfskit/gfskit/internal/bytesize"
)

const (
	dailyPackage = "examples/daily"
	// idleTime is the target for a run with nothing new.
	idleTime = time.Second / 5
)

var (
	hourlyRow     = row{name: "hourly", prepare: prepareHourly}
	nothingNewRow = row{name: "nothing-new", prepare: prepareNothingNew, maxTime: idleTime}
)

// hourlyEvents is 1,000,000 at the default --size.
func (l *lab) hourlyEvents() int { return int(1_000_000 * int64(l.size) / bytesize.GiB) }

// dailyLab returns examples/daily, and the empty topic that it reads.
func (l *lab) dailyLab(ctx context.Context) (*tableLab, *feed, tableJob, error) {
	program, err := l.buildJob(ctx, dailyPackage)
	if err != nil {
		return nil, nil, tableJob{}, err
	}
	t, err := l.tableLab(ctx)
	if err != nil {
		return nil, nil, tableJob{}, err
	}
	in, err := t.newFeed(ctx, "/events", aTopic)
	return t, in, t.daily(program, in, "/table"), err
}

func prepareHourly(ctx context.Context, l *lab) (*contest, error) {
	_, in, job, err := l.dailyLab(ctx)
	if err != nil {
		return nil, err
	}
	c := &contest{gfs: job.contestant(fmt.Sprintf("examples/daily --incremental, on %d new events in a topic", l.hourlyEvents()))}
	c.gfs.setUp = func(ctx context.Context) error { return in.addHour(ctx, l.hourlyEvents()) }
	return c, l.enterSparkHourly(ctx, c)
}

// enterSparkHourly has Spark take the round that warms up, so that its timed runs go on from a checkpoint too.
func (l *lab) enterSparkHourly(ctx context.Context, c *contest) error {
	rival := contestant{name: "Spark Structured Streaming, availableNow, local[2], on local files", minRatio: 10}
	return l.enter(c, "spark", rival, func(rival *contestant) error {
		spark, err := rivals.NewSpark(ctx, l.path("spark"))
		const table = "spark-table"
		in, events := l.path("spark-events"), newEventSource()
		rival.setUp = func(context.Context) error {
			name := filepath.Join(in, events.clock.Format("20060102T15")+".jsonl")
			return os.WriteFile(name, events.nextHour(l.hourlyEvents()), 0o666)
		}
		rival.run = func(ctx context.Context) error { return spark.Daily(ctx, in, l.path(table)) }
		rival.check = func(ctx context.Context) error { return events.checkTable(ctx, os.DirFS(l.path("")), table) }
		return errors.Join(err, os.Mkdir(in, 0o777))
	})
}

func prepareNothingNew(ctx context.Context, l *lab) (*contest, error) {
	t, in, job, err := l.dailyLab(ctx)
	if err != nil {
		return nil, err
	}
	if err := in.addHour(ctx, l.hourlyEvents()); err != nil {
		return nil, err
	}
	c := &contest{gfs: job.contestant("examples/daily --incremental, on a topic"), note: func() string { return "it writes nothing" }}
	c.gfs.check = func(ctx context.Context) error { return errors.Join(t.checkIdle(ctx, job), job.check(ctx)) }
	return c, c.gfs.run(ctx)
}
