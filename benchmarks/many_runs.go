package main

import (
	"context"
	"fmt"

	"github.com/gfskit/gfskit/internal/bytesize"
)

var manyRunsStudy = study{"many-runs", studyManyRuns}

const eventsPerRun = 1000

// A series is a kind of table that takes many runs.
type series struct {
	name    string
	isTopic bool
	job     func(in *feed, table string) tableJob
}

func studyManyRuns(ctx context.Context, l *lab) (figures []figure, _ error) {
	program, err := l.buildJob(ctx, dailyPackage)
	if err != nil {
		return nil, err
	}
	t, err := l.tableLab(ctx)
	if err != nil {
		return nil, err
	}
	for i, s := range []series{
		{"examples/daily, from a topic into partitions", aTopic, func(in *feed, table string) tableJob { return t.daily(program, in, table) }},
		{"grep, from a directory into one directory", aDirectory, t.grep},
	} {
		more, err := t.timeSeries(ctx, s, fmt.Sprint("/", i))
		if err != nil {
			return nil, fmt.Errorf("%s: %w", s.name, err)
		}
		figures = append(figures, more...)
	}
	return figures, nil
}

// timeSeries also pairs each of the last runs with a first run into a new table,
// since the machine's speed may have changed since the start.
func (t *tableLab) timeSeries(ctx context.Context, s series, dir string) ([]figure, error) {
	sample := 4 * t.runs
	runs := max(int(1000*int64(t.size)/bytesize.GiB), 2*sample)
	next, job, err := t.startSeries(ctx, s, dir+"/old")
	if err != nil {
		return nil, err
	}
	seconds, ratios := make([]float64, runs), []float64(nil)
	for run := range runs {
		if seconds[run], err = next(); err != nil {
			return nil, err
		}
		if run < runs-sample {
			continue
		}
		first, err := t.timeFirstRun(ctx, s, fmt.Sprint(dir, "/new", run))
		if err != nil {
			return nil, err
		}
		ratios = append(ratios, seconds[run]/first)
	}
	first, last := seconds[:sample], seconds[runs-sample:]
	return []figure{
		{what: fmt.Sprintf("%s: the first %d runs", s.name, sample), unit: "s", values: first},
		{what: fmt.Sprintf("The last %d of %d", sample, runs), unit: "s", values: last},
		{what: "The last over the first", unit: "times", values: []float64{median(last) / median(first)}, limit: flatTime},
		{what: "Each of the last over a first run into a new table, just after it", unit: "times", values: ratios, limit: flatTime},
	}, job.check(ctx)
}

// startSeries returns a function that adds an hour's events to a new feed, and times a run over them.
func (t *tableLab) startSeries(ctx context.Context, s series, dir string) (next func() (float64, error), _ tableJob, _ error) {
	in, err := t.newFeed(ctx, dir+"/events", s.isTopic)
	job := s.job(in, dir+"/table")
	return func() (float64, error) {
		if err := in.addHour(ctx, eventsPerRun); err != nil {
			return 0, err
		}
		return job.run(ctx, "--incremental")
	}, job, err
}

func (t *tableLab) timeFirstRun(ctx context.Context, s series, dir string) (seconds float64, _ error) {
	next, job, err := t.startSeries(ctx, s, dir)
	if err == nil {
		seconds, err = next()
	}
	if err != nil {
		return 0, err
	}
	return seconds, job.check(ctx)
}
