package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"
)

// A study measures things that have no rival, such as memory or a delay.
type study struct {
	name string
	run  func(context.Context, *lab) ([]figure, error)
}

// A figure is one quantity, with a value from each run.
type figure struct {
	what   string
	unit   string
	values []float64
	limit  float64 // the target is no more than this; 0 for none
	floor  float64 // or no less than this
}

// A figureTable gathers figures whose values come in turns.
type figureTable []figure

// add gives values to the figure that has f's description, which is f if there is none yet.
func (t *figureTable) add(f figure, values ...float64) {
	i := slices.IndexFunc(*t, func(old figure) bool { return old.what == f.what })
	if i < 0 {
		i, *t = len(*t), append(*t, f)
	}
	(*t)[i].values = append((*t)[i].values, values...)
}

func (l *lab) study(ctx context.Context, s study) (_ []figure, err error) {
	defer func() { err = errors.Join(err, l.clear()) }()
	fmt.Fprintf(l.log, "%s: running\n", s.name)
	return s.run(ctx, l)
}

// repeat returns the seconds that do takes in each run, after an untimed prepare.
func (l *lab) repeat(prepare, do func() error) (seconds []float64, err error) {
	for range l.runs {
		if prepare != nil {
			if err := prepare(); err != nil {
				return nil, err
			}
		}
		start := time.Now()
		if err := do(); err != nil {
			return nil, err
		}
		seconds = append(seconds, time.Since(start).Seconds())
	}
	return seconds, nil
}

// poll waits until done returns true or fails.
func poll(ctx context.Context, what string, done func() (bool, error)) error {
	ctx, cancel := context.WithTimeoutCause(ctx, 5*time.Minute, errors.New("gave up waiting until "+what))
	defer cancel()
	for {
		if ok, err := done(); ok || err != nil {
			return err
		}
		select {
		case <-time.After(20 * time.Millisecond):
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}
