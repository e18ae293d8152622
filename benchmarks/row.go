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

	// Targets for gfs alone; 0 for none. Those against a rival are the rival's.
	maxTime time.Duration
	minRate float64 // calls a second
}

// A contest is a row that is ready to run.
type contest struct {
	gfs    contestant
	rivals []contestant
	bytes  int64         // that each run handles, if a rate makes sense
	calls  int64         // that each run makes, for a rate of calls instead
	note   func() string // anything else that the runs showed; may be nil

	freshBytes   int64 // of memory that a run takes, mostly as page cache; see touchMemory
	extraWarmups int   // rounds, for a JVM that stays up and must compile its code
}

// A contestant is one way to do the work.
type contestant struct {
	name  string
	setUp func(context.Context) error // not timed: comes before each run; may be nil
	run   func(context.Context) error // timed
	check func(context.Context) error // not timed: verifies the run's output, and removes it

	minRatio float64 // the target for the speed of gfs over this rival's; 0 for none
	absent   error   // why it cannot run, if so
	noWarmup bool    // each run is a new JVM, which gains nothing from the last
}

// toBeat returns the contestant as a rival with a target.
func (c contestant) toBeat(minRatio float64) contestant {
	c.minRatio = minRatio
	return c
}

// A result holds the seconds that each contestant took in each round, gfs first.
// An absent contestant has none.
type result struct {
	*contest
	seconds [][]float64
}

// measure runs the contestants in turn, round after round, so that a machine
// whose speed drifts treats them alike. Rounds up to 0 warm up, and are dropped.
func (l *lab) measure(ctx context.Context, r row) (_ *result, err error) {
	defer func() { err = errors.Join(err, l.clear()) }()
	c, err := r.prepare(ctx, l)
	if err != nil {
		return nil, err
	}
	contestants := append([]contestant{c.gfs}, c.rivals...)
	seconds := make([][]float64, len(contestants))
	for round := -c.extraWarmups; round <= l.runs; round++ {
		if err := cacheFiles(l.path("")); err != nil {
			return nil, err
		}
		for turn := range contestants {
			i := (round + c.extraWarmups + turn) % len(contestants) // each gets to go first
			if contestants[i].absent != nil || contestants[i].noWarmup && round <= 0 {
				continue
			}
			took, err := contestants[i].time(ctx, c.freshBytes)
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

func (c contestant) time(ctx context.Context, freshBytes int64) (time.Duration, error) {
	if c.setUp != nil {
		if err := c.setUp(ctx); err != nil {
			return 0, err
		}
	}
	syscall.Sync() // so that nobody pays for the dirty pages of another
	if err := touchMemory(freshBytes); err != nil {
		return 0, err
	}
	start := time.Now()
	if err := c.run(ctx); err != nil {
		return 0, err
	}
	took := time.Since(start)
	return took, c.check(ctx)
}
