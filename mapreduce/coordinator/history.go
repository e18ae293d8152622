package coordinator

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/mapreduce/internal/journal"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

const keptJobs = 100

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
		Status: &pb.JobStatus{State: info.Status.GetState(), Stages: info.Status.GetStages(), Overtaken: info.Status.GetOvertaken()},
	}
}

// remember lists a job that has ended, in place of the oldest if need be. The caller holds mu.
func (c *coordinator) remember(info *pb.JobInfo) {
	if c.history[info.Id] = summary(info); len(c.history) > keptJobs {
		oldest := slices.MinFunc(slices.Collect(maps.Values(c.history)), func(a, b *pb.JobInfo) int {
			return cmp.Compare(a.EndedUnixNanos, b.EndedUnixNanos)
		})
		delete(c.history, oldest.Id)
		delete(c.unstored, oldest.Id)
	}
}

// recall reads the history that earlier coordinators wrote, as far as it can be read.
func (c *coordinator) recall() {
	files, err := c.list(layout.History)
	c.logSweepError(err)
	for _, file := range files {
		info, err := journal.ReadOutcome(c.ctx, c.fs, file.Name())
		if err != nil {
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

// trimHistory spares a job that still has its files, or the next coordinator would resume it.
func (c *coordinator) trimHistory() {
	for _, file := range c.allButNewest(layout.History, keptJobs) {
		left, err := c.exists(c.ctx, layout.Job(file.Name()))
		c.logSweepError(err)
		if !left && err == nil {
			c.purge(file.Path())
		}
	}
}
