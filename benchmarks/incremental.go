package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"syscall"

	"github.com/gfskit/gfskit/internal/bytesize"
)

var (
	incrementalTopicStudy = study{"incremental-topic", func(ctx context.Context, l *lab) ([]figure, error) {
		return studyIncremental(ctx, l, aTopic)
	}}
	incrementalFilesStudy = study{"incremental-files", func(ctx context.Context, l *lab) ([]figure, error) {
		return studyIncremental(ctx, l, aDirectory)
	}}
)

// allowance is the target for a run over 1% of the input, given the seconds of a full run.
func allowance(full []float64) float64 { return math.Round(1000*(0.03*median(full)+0.3)) / 1000 }

// A history is an input with a table that follows it, and another that full runs replace.
type history struct {
	*tableLab
	in              *feed
	follower, whole tableJob
	stored          int64 // events
	percent         int   // events in a hundredth of --size
}

// studyIncremental times runs over what is new on --size of history, and then on ten times that.
func studyIncremental(ctx context.Context, l *lab, isTopic bool) ([]figure, error) {
	h, err := l.newHistory(ctx, isTopic)
	if err != nil {
		return nil, err
	}
	var figures []figure
	var smallLimit float64
	for _, scale := range []int{1, scaleFactor} {
		size := bytesize.Size(scale) * l.size
		if err := h.growTo(ctx, size); err != nil {
			return nil, err
		}
		full, err := h.timeRuns(ctx, h.whole, "--overwrite", 0, max(l.runs/scale, 1))
		if err != nil {
			return nil, err
		}
		on := fmt.Sprintf("On %s: ", size)
		figures = append(figures, figure{what: on + "a full run", unit: "s", values: full})

		type work struct {
			what     string
			percents int
			limit    float64
		}
		works := []work{{"1% new", scale, allowance(full)}}
		if scale == 1 {
			smallLimit = allowance(full)
		} else {
			works = append(works, work{fmt.Sprintf("as much new as on %s", l.size), 1, smallLimit})
		}
		for _, w := range append(works, work{"nothing new", 0, idleTime.Seconds()}) {
			seconds, err := h.timeRuns(ctx, h.follower, "--incremental", w.percents, l.runs)
			if err != nil {
				return nil, err
			}
			figures = append(figures, figure{what: on + "a run with " + w.what, unit: "s", values: seconds, limit: w.limit})
		}
	}
	return figures, h.checkIdle(ctx, h.follower)
}

func (l *lab) newHistory(ctx context.Context, isTopic bool) (*history, error) {
	t, err := l.tableLab(ctx)
	if err != nil {
		return nil, err
	}
	// Two copies spare the disk, and each chunk still has one beside a worker.
	if err := errors.Join(t.client.Mkdir(ctx, "/in"), t.client.SetReplication(ctx, "/in", 2)); err != nil {
		return nil, err
	}
	in, err := t.newFeed(ctx, "/in/events", isTopic)
	return &history{tableLab: t, in: in, follower: t.grep(in, "/table"), whole: t.grep(in, "/whole"), percent: int(l.size) / 100 / eventBytes}, err
}

func (h *history) add(ctx context.Context, events int) error {
	h.stored += int64(events)
	return h.in.addHour(ctx, events)
}

// growTo adds history, which the table then catches up with.
func (h *history) growTo(ctx context.Context, size bytesize.Size) error {
	for h.stored*eventBytes < int64(size) {
		if err := h.add(ctx, max(h.percent, bytesize.MiB/eventBytes)); err != nil {
			return err
		}
	}
	_, err := h.follower.runAndCheck(ctx, "--incremental")
	return err
}

// timeRuns adds some hundredths of --size before each run, and verifies the table after the last.
func (h *history) timeRuns(ctx context.Context, job tableJob, mode string, percents, runs int) (seconds []float64, _ error) {
	for range runs {
		for range percents {
			if err := h.add(ctx, h.percent); err != nil {
				return nil, err
			}
		}
		syscall.Sync()
		took, err := job.run(ctx, mode)
		if err != nil {
			return nil, err
		}
		seconds = append(seconds, took)
	}
	return seconds, job.check(ctx)
}
