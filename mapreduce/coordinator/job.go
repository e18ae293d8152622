package coordinator

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/release"
	"github.com/gfskit/gfskit/mapreduce/internal/journal"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/schedule"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// journalInterval is the least time between two entries while tasks run.
const journalInterval = 200 * time.Millisecond

// The reasons for which a job is killed.
var (
	errKilled    = errors.New("the job was killed with `gfs jobs kill`")
	errCancelled = errors.New("the job was cancelled by its client")
	errAbandoned = errors.New("the job was given up, because the cluster heard nothing from its client; use --detach for a job that nobody waits for")
)

type job struct {
	id      string
	owner   string          // the submitter's name
	ctx     context.Context // ends when the job is killed, or the coordinator closes
	kill    context.CancelCauseFunc
	journal *journal.Journal // only drive uses it

	user     auth.Identity // whom it acts as; fixed once spec is set, and unset if it was staging at a restart
	digest   string        // of its executable; empty if it was staging at a restart
	watched  int64         // the tick of the client's last call
	housed   bool          // its directory is known to be its owner's
	loading  bool          // it is an earlier coordinator's, and has yet to be read
	released bool          // nobody needs its files

	spec    *pb.JobSpec       // nil while the client stages files, and for ever if the job only holds a sequence's
	started int64             // in Unix nanoseconds
	level   release.Level     // the cluster's at that time
	tasks   *schedule.Job     // nil until planned
	saved   []*pb.StageStatus // the progress that is in the journal; nil if there is none
	outcome *pb.JobInfo       // nil until it has ended
}

// addJob starts to drive a job. The caller holds mu.
func (c *coordinator) addJob(id, owner string) *job {
	j := &job{id: id, owner: owner, watched: c.ticks, journal: journal.New(c.fs, layout.Journal(id))}
	j.ctx, j.kill = context.WithCancelCause(c.ctx)
	c.jobs[id] = j
	c.spawn(func() { c.drive(j) })
	return j
}

func (j *job) release(why error) {
	j.released = true
	j.kill(why)
}

func (j *job) status() *pb.JobStatus {
	switch {
	case j.outcome != nil:
		return j.outcome.Status
	case j.tasks == nil:
		return &pb.JobStatus{State: pb.JobStatus_STATE_STAGING}
	}
	stages := j.tasks.Progress()
	for i, stage := range j.saved {
		stages[i].Journalled = stage.Done
	}
	return &pb.JobStatus{State: pb.JobStatus_STATE_RUNNING, Stages: stages}
}

// drive takes a job from its creation to the removal of its files. Nothing else
// changes those files, so a clean-up never races with a commit.
func (c *coordinator) drive(j *job) {
	defer j.kill(nil)
	err := c.load(j)
	var started, ended bool
	c.await(j.ctx, func() bool {
		started, ended = j.spec != nil, j.outcome != nil
		return started || ended || err != nil
	})
	if started && !ended && err == nil {
		err = c.execute(j)
	}
	if err != nil && c.committed(j) {
		err = j.despiteCommit(err)
	}
	if c.ctx.Err() != nil {
		return // whatever went wrong is not the job's fault
	}
	if !ended && (started || err != nil) {
		c.conclude(j, err)
	}
	c.await(c.ctx, func() bool { return j.released || j.outcome.GetDetached() })
	c.discard(j.id)
	// Not before the directory, or a next coordinator would take the job for one that is staging.
	c.purge(layout.Journal(j.id))
	c.trimHistory()

	c.mu.Lock()
	defer c.mu.Unlock()
	if c.ctx.Err() == nil {
		delete(c.jobs, j.id)
		c.notify()
	}
}

// despiteCommit returns what is left of a failure if the job's output is published.
func (j *job) despiteCommit(failure error) error {
	if j.tasks == nil { // without its journal, no client can be told what the result is
		// The cause is not wrapped, or a job that has committed could count as killed.
		return errors.New("the job has committed its output, but no more is known of it: " + failure.Error())
	}
	return nil
}

// execute runs a job whose spec is set. That, and then its tasks, are never replaced.
func (c *coordinator) execute(j *job) error {
	if j.tasks == nil {
		if err := c.plan(j); err != nil {
			return err
		}
	}
	refusal := c.claim(j)
	if refusal == nil {
		refusal = c.follow(j)
	}

	c.mu.Lock()
	finished, failure := j.tasks.Ended()
	c.scheduler.Cancel(j.tasks)
	c.notify()
	c.mu.Unlock()
	switch {
	case !finished:
		return cmp.Or(refusal, context.Cause(j.ctx))
	case failure != "":
		return cmp.Or(refusal, errors.New(failure))
	case refusal != nil:
		return refusal
	}
	if err := c.checkInputWasRead(j); err != nil {
		return err
	}
	// The journal comes first, since the commit moves the parts that a repeated task would lack.
	if err := c.save(c.ctx, j); err != nil {
		return fmt.Errorf("cannot write the job's journal: %w", err)
	}
	return c.commit(j)
}

// follow keeps the journal up to date until the tasks have ended or the job is
// killed. It also stops, and says why, if the submitter is no longer accepted.
func (c *coordinator) follow(j *job) (refusal error) {
	running, stop := context.WithCancel(j.ctx)
	var helpers sync.WaitGroup
	helpers.Go(func() {
		refusal = c.vet(running, j.user)
		stop()
	})
	helpers.Go(func() {
		for running.Err() == nil {
			err := c.save(j.ctx, j)
			if err != nil && j.ctx.Err() == nil {
				c.log.Warn("cannot write a job's journal", "job", j.id, "error", err)
				pause(running)
				continue
			}
			select {
			case <-time.After(journalInterval):
				c.await(running, j.tasks.Unsaved)
			case <-running.Done():
			}
		}
	})
	c.await(running, func() bool { ended, _ := j.tasks.Ended(); return ended })
	stop()
	helpers.Wait()
	return refusal
}

func (c *coordinator) save(ctx context.Context, j *job) error {
	whole := j.journal.NeedsWhole()
	c.mu.Lock()
	if !whole && !j.tasks.Unsaved() {
		c.mu.Unlock()
		return nil
	}
	entry, progress := j.tasks.Entry(whole), j.tasks.Progress()
	if whole {
		entry.Plan.StartedUnixNanos, entry.Plan.Submitter = j.started, j.user.Identity
		if j.level > release.First {
			entry.Plan.FeatureLevel = uint32(j.level)
		}
	}
	c.mu.Unlock()

	if err := j.journal.Append(ctx, entry); err != nil {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	j.saved = progress
	c.notify()
	return nil
}
