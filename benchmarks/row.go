package main

import (
	"context"
	"errors"
	"fmt"
	"syscall"
	"time"
)

// A row is one piece of work, and what gfs should achieve on it.
type row struct {
	name    string
	prepare func(context.Context, *lab) (*contest, error)

	minRatio float64       // of gfs's speed to that of the first rival; 0 for none
	maxTime  time.Duration // for a row without rivals; 0 for none
}

// A contest is a row that is ready to run.
type contest struct {
	gfs    contestant
	rivals []contestant
	bytes  int64         // that each run handles, if a rate makes sense
	note   func() string // anything else that the runs showed; may be nil
}

// A contestant does the work in processes of its own.
type contestant struct {
	name  string
	run   func(context.Context) error // timed
	check func(context.Context) error // not timed: verifies the run's output, and removes it
}

// A result holds the seconds that each contestant took in each round, gfs first.
type result struct {
	*contest
	seconds [][]float64
}

// measure runs the contestants in turn, round after round, so that a machine
// whose speed drifts treats them alike. Round 0 warms the caches and is dropped.
func (l *lab) measure(ctx context.Context, r row) (_ *result, err error) {
	defer func() { err = errors.Join(err, l.clear()) }()
	c, err := r.prepare(ctx, l)
	if err != nil {
		return nil, err
	}
	contestants := append([]contestant{c.gfs}, c.rivals...)
	seconds := make([][]float64, len(contestants))
	for round := range l.runs + 1 {
		for turn := range contestants {
			i := (round + turn) % len(contestants) // each gets to go first
			took, err := contestants[i].time(ctx)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", contestants[i].name, err)
			}
			fmt.Fprintf(l.log, "%s, round %d of %d: %s took %.3f s\n", r.name, round, l.runs, contestants[i].name, took.Seconds())
			if round > 0 {
				seconds[i] = append(seconds[i], took.Seconds())
			}
		}
	}
	return &result{c, seconds}, nil
}

func (c contestant) time(ctx context.Context) (time.Duration, error) {
	syscall.Sync() // so that nobody pays for the dirty pages of another
	start := time.Now()
	if err := c.run(ctx); err != nil {
		return 0, err
	}
	took := time.Since(start)
	return took, c.check(ctx)
}
