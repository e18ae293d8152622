package coordinator

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/gfskit/gfskit/mapreduce/internal/journal"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

const (
	keptJobs = 100
	// historyTimeout keeps chunkservers that are away from holding back a job's outcome.
	historyTimeout = 10 * time.Second
)

// conclude stores how a job ended, and only then tells anyone.
func (c *coordinator) conclude(j *job, failure error) {
	c.mu.Lock()
	info := c.describe(j, true)
	info.EndedUnixNanos, info.Status = time.Now().UnixNano(), &pb.JobStatus{}
	info.StartedUnixNanos = cmp.Or(info.StartedUnixNanos, info.EndedUnixNanos)
	if j.tasks != nil {
		info.Status = j.tasks.Totals()
	}
	c.mu.Unlock()

	if info.Status.State = pb.JobStatus_STATE_SUCCEEDED; failure != nil {
		info.Status.State, info.Status.Error = pb.JobStatus_STATE_FAILED, strings.ToValidUTF8(failure.Error(), "?")
		if errors.Is(failure, context.Cause(j.ctx)) {
			info.Status.State = pb.JobStatus_STATE_KILLED
		}
		c.log.Warn("job failed", "job", j.id, "error", failure)
	} else {
		c.log.Info("job succeeded", "job", j.id)
	}
	ctx, cancel := context.WithTimeout(c.ctx, historyTimeout)
	defer cancel()
	if err := journal.WriteFile(ctx, c.fs, layout.Ended(j.id), info); c.ctx.Err() != nil {
		return // the next coordinator decides
	} else if err != nil {
		c.log.Warn("cannot add a job to the history", "job", j.id, "error", err)
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	j.outcome = info
	c.remember(info)
	c.notify()
}

// describe returns a message of the caller's own, which shares only what never changes. The caller holds mu.
func (c *coordinator) describe(j *job, withAttempts bool) *pb.JobInfo {
	if j.outcome != nil {
		info := summary(j.outcome)
		if info.Status = j.outcome.Status; withAttempts {
			info.Attempts = j.outcome.Attempts
		}
		return info
	}
	info := &pb.JobInfo{Id: j.id, User: j.owner, Name: j.spec.GetName(), Detached: j.spec.GetDetached(), StartedUnixNanos: j.started, Status: j.status()}
	if output := j.spec.GetOutput(); !strings.HasPrefix(output, layout.Root+"/") {
		info.Output = output
	}
	if withAttempts && j.tasks != nil {
		info.Attempts = c.scheduler.Attempts(j.tasks)
	}
	return info
}

// summary is small enough for a list of all jobs.
func summary(info *pb.JobInfo) *pb.JobInfo {
	return &pb.JobInfo{
		Id: info.Id, User: info.User, Name: info.Name, Output: info.Output, Detached: info.Detached,
		StartedUnixNanos: info.StartedUnixNanos, EndedUnixNanos: info.EndedUnixNanos,
		Status: &pb.JobStatus{State: info.Status.GetState(), Stages: info.Status.GetStages()},
	}
}

// remember lists a job that has ended, in place of the oldest if need be. The caller holds mu.
func (c *coordinator) remember(info *pb.JobInfo) {
	if c.history[info.Id] = summary(info); len(c.history) > keptJobs {
		oldest := slices.MinFunc(slices.Collect(maps.Values(c.history)), func(a, b *pb.JobInfo) int {
			return cmp.Compare(a.EndedUnixNanos, b.EndedUnixNanos)
		})
		delete(c.history, oldest.Id)
	}
}

// recall reads the history that earlier coordinators wrote, as far as it can be read.
func (c *coordinator) recall() {
	files, err := c.list(layout.History)
	c.logSweepError(err)
	for _, file := range files {
		info := &pb.JobInfo{}
		if err := journal.ReadFile(c.ctx, c.fs, file.Path(), info); err != nil {
			if c.ctx.Err() != nil {
				return
			}
			c.log.Warn("cannot read a job of the history", "error", err)
			continue
		}
		c.mu.Lock()
		c.remember(info)
		c.mu.Unlock()
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.recalled = true
	c.notify()
}

func (c *coordinator) trimHistory() {
	for _, file := range c.allButNewest(layout.History, keptJobs) {
		c.purge(file.Path())
	}
}
