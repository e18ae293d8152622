package coordinator

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/release"
	"github.com/gfskit/gfskit/mapreduce/internal/journal"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// adoptJobs makes a job of each directory that an earlier coordinator left, and
// reports false if this one closed first. Until then no worker may be told to
// drop a job. It asks only the master, so it does not wait for chunkservers.
func (c *coordinator) adoptJobs() bool {
	dirs, err := c.list(layout.Jobs)
	for ; err != nil; dirs, err = c.list(layout.Jobs) {
		if !pause(c.ctx) {
			return false
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, dir := range dirs {
		if dir.IsDir() && layout.ValidID(dir.Name()) {
			j := c.addJob(dir.Name(), dir.Owner())
			j.housed, j.loading = true, true
		}
	}
	c.ready, c.readyAt = true, c.ticks
	c.notify()
	return true
}

// load reads what is stored of an adopted job. One without a journal was staging,
// or holds a sequence's results, and lasts if its client goes on watching it.
func (c *coordinator) load(j *job) error {
	c.mu.Lock()
	loading := j.loading
	c.mu.Unlock()
	if !loading {
		return nil
	}
	outcome, entries, err := c.read(j)
	for errors.Is(err, gfs.ErrUnavailable) && pause(j.ctx) {
		outcome, entries, err = c.read(j)
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	defer c.notify()
	if c.ctx.Err() != nil {
		return context.Cause(c.ctx)
	}
	j.loading, j.outcome, j.watched = false, outcome, c.ticks
	if err == nil && len(entries) > 0 {
		if j.tasks, err = c.scheduler.Restore(j.id, entries); err == nil {
			plan := entries[0].Plan
			j.spec, j.digest, j.started = plan.Spec, plan.Spec.Program.GetDigest(), plan.StartedUnixNanos
			j.user, j.level = auth.Identity{Identity: plan.Submitter}, release.LevelOf(plan.FeatureLevel)
			j.saved = j.tasks.Progress()
			c.log.Info("job resumed", "job", j.id, "name", j.spec.Name)
		}
	}
	if err != nil {
		return fmt.Errorf("cannot resume the job from its journal: %w", err)
	}
	return nil
}

// read returns the outcome of a job that has ended, and otherwise its journal.
func (c *coordinator) read(j *job) (*pb.JobInfo, []*pb.JournalEntry, error) {
	if outcome, err := journal.ReadOutcome(c.ctx, c.fs, j.id); err == nil {
		if outcome.User != j.owner {
			return nil, nil, errTaken
		}
		return outcome, nil, nil
	} else if !errors.Is(err, fs.ErrNotExist) {
		return nil, nil, err
	}
	entries, err := j.journal.Read(c.ctx)
	if len(entries) > 0 && entries[0].Plan != nil && entries[0].Plan.Submitter.GetUser() != j.owner {
		return nil, nil, errTaken
	}
	return nil, entries, err
}
