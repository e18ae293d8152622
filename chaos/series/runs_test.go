package series

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/gfskit/gfskit/mapreduce"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// A run is one call of [mapreduce.Run], in the background.
type run struct {
	cancel context.CancelFunc
	done   chan struct{}

	report *mapreduce.Report
	err    error
	took   time.Duration
}

func (s *series) start(j *subject) *run {
	ctx, cancel := context.WithCancel(s.ctx)
	r, opts := &run{cancel: cancel, done: make(chan struct{})}, s.optionsOf(j, j.dir)
	opts.Incremental, opts.Cumulative = !j.cumulative, j.cumulative
	if j.cumulative {
		opts.Reducers = j.reducers
	}
	go func() {
		defer close(r.done)
		defer cancel()
		started := time.Now()
		r.report, r.err = mapreduce.Run(ctx, j.program, opts)
		r.took = time.Since(started)
	}()
	s.t.Cleanup(func() { <-r.done })
	return r
}

// A disturbance runs a job once or twice, and returns the runs. It may make one fail, with an error that has its excuse.
type disturbance struct {
	name    string
	inflict func(*series, *subject) []*run
	excuse  string
}

const killed = "the job was killed"

var disturbances = []disturbance{
	{name: "nothing", inflict: func(s *series, j *subject) []*run { return []*run{s.start(j)} }},
	{name: "the same run twice at once", inflict: (*series).race},
	{name: "a change meanwhile", inflict: midway(func(s *series, _ *run) { s.change() })},
	{name: "a change meanwhile", inflict: midway(func(s *series, _ *run) { s.change() })},
	{name: "the client is cancelled", inflict: midway(func(_ *series, r *run) { r.cancel() }), excuse: context.Canceled.Error()},
	{name: "the job is killed", inflict: (*series).kill, excuse: killed},
	{name: "a task dies", inflict: (*series).poison},
	{name: "a worker restarts", inflict: midway(func(s *series, _ *run) { s.must(s.restart(pick(s.random, s.workers))) })},
	{name: "the master restarts", inflict: midway(func(s *series, _ *run) { s.must(s.restart(s.master)) })},
}

// dawdle returns at a random moment of a run that has just started, as far as the last one tells.
func (s *series) dawdle(j *subject, r *run) {
	select {
	case <-time.After(time.Duration(s.random.Float64() * float64(j.takes))):
	case <-r.done:
	}
}

func midway(strike func(*series, *run)) func(*series, *subject) []*run {
	return func(s *series, j *subject) []*run {
		r := s.start(j)
		s.dawdle(j, r)
		strike(s, r)
		return []*run{r}
	}
}

// race lets the input grow between the two starts, half of the time, so that either run may be ahead.
func (s *series) race(j *subject) []*run {
	first := s.start(j)
	if s.random.IntN(2) == 0 {
		s.produce()
	}
	return []*run{first, s.start(j)}
}

func (s *series) kill(j *subject) []*run {
	r := s.start(j)
	s.dawdle(j, r)
	for {
		list, err := s.jobs.ListJobs(s.ctx, &pb.ListJobsRequest{})
		s.must(err)
		i := slices.IndexFunc(list.Jobs, func(job *pb.JobInfo) bool {
			return job.EndedUnixNanos == 0 && strings.HasSuffix(job.Output, s.root+j.dir+"/main")
		})
		if i >= 0 {
			_, err := s.jobs.KillJob(s.ctx, &pb.KillJobRequest{JobId: list.Jobs[i].Id})
			s.logf("  the kill gives %v", err) // it may come too late
			return []*run{r}
		}
		select {
		case <-r.done:
			return []*run{r}
		case <-time.After(2 * time.Millisecond):
		}
	}
}

func (s *series) poison(j *subject) []*run {
	file := s.shape.Poison + pick(s.random, []string{"map", "reduce"})
	s.must(os.WriteFile(file, nil, 0o600))
	r := s.start(j)
	<-r.done
	if err := os.Remove(file); errors.Is(err, fs.ErrNotExist) {
		s.count("tasks that died")
	}
	return []*run{r}
}
