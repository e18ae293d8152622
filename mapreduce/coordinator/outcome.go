package coordinator

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"maps"
	"strings"
	"time"

	"github.com/gfskit/gfskit/internal/release"
	"github.com/gfskit/gfskit/mapreduce/internal/journal"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// historyTimeout keeps chunkservers that are away from holding back a job's outcome.
const historyTimeout = 10 * time.Second

// conclude tells how a job ended, once no later coordinator could say otherwise.
// That is so when the history has it. If even that fails, a job that succeeded
// has its commit to show for it, and any other is removed, so that nobody resumes it.
func (c *coordinator) conclude(j *job, failure error) {
	info := c.outcomeOf(j, failure)
	err := c.store(info)
	if errors.Is(err, fs.ErrExist) {
		// An earlier coordinator ended the job, and this one was stopped before it had read that.
		if earlier, err := journal.ReadOutcome(c.ctx, c.fs, j.id); err == nil && earlier.User == j.owner {
			info = earlier
		}
		err = nil
	}
	if err != nil && c.ctx.Err() == nil {
		c.log.Warn("cannot add a job to the history yet", "job", j.id, "error", err)
		if failure != nil {
			c.abolish(j.id)
			err = c.store(info) // the job's own files may be what filled the cluster
		}
	}
	c.logSweepError(c.dropInputs(j))

	c.mu.Lock()
	defer c.mu.Unlock()
	if c.ctx.Err() != nil {
		return // the next coordinator decides
	}
	if err != nil {
		c.unstored[j.id] = journal.Brief(info)
	}
	if info.Status.GetState() == pb.JobStatus_STATE_SUCCEEDED {
		c.log.Info("job succeeded", "job", j.id)
	} else {
		c.log.Warn("job failed", "job", j.id, "error", info.Status.GetError())
	}
	j.outcome = info
	c.remember(info)
	c.notify()
}

func (c *coordinator) outcomeOf(j *job, failure error) *pb.JobInfo {
	c.mu.Lock()
	defer c.mu.Unlock()
	info := c.describe(j, true)
	info.EndedUnixNanos, info.Status = time.Now().UnixNano(), &pb.JobStatus{}
	info.StartedUnixNanos = cmp.Or(info.StartedUnixNanos, info.EndedUnixNanos)
	if j.tasks != nil {
		info.Status = j.tasks.Totals()
	}
	switch {
	case failure == nil:
		info.Status.State = pb.JobStatus_STATE_SUCCEEDED
		return info
	case errors.Is(failure, context.Cause(j.ctx)):
		info.Status.State = pb.JobStatus_STATE_KILLED
	default:
		info.Status.State = pb.JobStatus_STATE_FAILED
	}
	info.Status.Overtaken = errors.Is(failure, errOvertaken)
	info.Status.Error = strings.ToValidUTF8(failure.Error(), "?")
	return info
}

// store adds an outcome to the history: whole, or if the chunkservers do not take it, in brief.
// Its error matches fs.ErrExist if the history had the job before the call.
func (c *coordinator) store(info *pb.JobInfo) error {
	ctx, cancel := context.WithTimeout(c.ctx, historyTimeout)
	defer cancel()
	err := journal.WriteFile(ctx, c.fs, layout.Ended(info.Id), info)
	if err == nil || errors.Is(err, fs.ErrExist) || c.level() < release.Transactions {
		return err
	}
	err = journal.WriteBrief(c.ctx, c.fs, info)
	if errors.Is(err, fs.ErrExist) {
		return nil // the first write was made after all
	}
	return err
}

// abolish returns once a job's directory is gone, or the coordinator closes.
func (c *coordinator) abolish(id string) {
	for {
		c.discard(id)
		left, err := c.exists(c.ctx, layout.Job(id))
		if !left && err == nil || !pause(c.ctx) {
			return
		}
	}
}

// storeLate adds to the history what it had no room for.
func (c *coordinator) storeLate() {
	c.mu.Lock()
	unstored := maps.Clone(c.unstored)
	c.mu.Unlock()
	for id, info := range unstored {
		if err := c.store(info); err != nil && !errors.Is(err, fs.ErrExist) {
			return
		}
		c.mu.Lock()
		delete(c.unstored, id)
		c.mu.Unlock()
	}
}
