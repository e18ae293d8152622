package coordinator

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/release"
	"github.com/gfskit/gfskit/mapreduce/internal/commit"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
)

// commitTries is finite since "unavailable" can be the master's own answer, of a chunk under a quota.
const commitTries = 5

// transacts reports whether the job's commit is a transaction. That never changes,
// since one way cannot take over from the other.
func (j *job) transacts() bool { return j.level >= release.Transactions }

// claim makes this coordinator the only one that can commit the job.
func (c *coordinator) claim(j *job) error {
	if !j.transacts() {
		return nil
	}
	err := c.untilAnswered(func() error { return c.fs.Transact(c.ctx, commit.Claim(j.id, c.id)) })
	if err != nil {
		return fmt.Errorf("cannot take charge of the job's directory: %w", err)
	}
	return nil
}

// commit publishes the output at one instant. It can take over from a coordinator
// that stopped at any step. After an error, ask committed.
// It acts as the submitter, who can change anything in the job's directory.
func (c *coordinator) commit(j *job) error {
	publish := c.commitByRename
	if j.transacts() {
		publish = c.commitByTransaction
	}
	// A change that got no answer may have been made, so each try first looks how far the last one got.
	unsure := func(err error) bool { return errors.Is(err, gfs.ErrUnavailable) || errors.Is(err, gfs.ErrCondition) }
	err := publish(j)
	for tries := 1; tries < commitTries && unsure(err) && pause(c.ctx); tries++ {
		err = publish(j)
	}
	switch {
	case err == nil:
		return nil
	case j.transacts() && j.ctx.Err() != nil:
		return context.Cause(j.ctx)
	case errors.As(err, new(*outputError)):
		return err
	case len(j.outputs()) > 1 && !errors.Is(err, errOvertaken):
		return fmt.Errorf("none of the job's outputs was committed: %w", err) // which names the path
	case errors.Is(err, fs.ErrExist):
		return fmt.Errorf("output gfs:%s appeared while the job ran; use --overwrite to replace it", j.spec.Output)
	}
	return fmt.Errorf("output gfs:%s: %w", j.spec.Output, search.Cause(err))
}

// commitByTransaction gives up as soon as the job is killed.
func (c *coordinator) commitByTransaction(j *job) error {
	ctx := auth.As(j.ctx, j.user)
	dir, err := c.fs.Stat(ctx, layout.Job(j.id))
	if err != nil || commit.Done(dir.Attributes()) {
		return err
	}
	job, accesses, err := c.prepareCommit(ctx, j)
	if err != nil {
		return err
	}
	staging, final := commit.Plan(job, dir.Attributes())
	for _, t := range staging {
		if err := c.fs.Transact(ctx, t); err != nil {
			return err
		}
	}
	for i, output := range job.Outputs {
		if accesses[i] == (access{}) {
			continue
		}
		if err := c.grantAccess(ctx, output.Staged, accesses[i]); err != nil {
			return err
		}
	}
	err = c.fs.Transact(ctx, final)
	if errors.Is(err, gfs.ErrCondition) {
		return cmp.Or(c.checkGuards(ctx, j), err)
	}
	return err
}

// committed reports whether this coordinator or an earlier one has published the
// output, and sees to it that a commit which is still on its way cannot.
// The output may since have been moved, and the submitter may have lost their rights,
// so it looks at the job's own directory, as the coordinator.
func (c *coordinator) committed(j *job) bool {
	for {
		done, err := c.preventCommit(j)
		if err == nil || errors.Is(err, fs.ErrNotExist) || c.ctx.Err() != nil {
			return done
		}
		c.log.Warn("cannot tell whether a job has committed", "job", j.id, "error", err)
		pause(c.ctx)
	}
}

// preventCommit looks for the signs of both ways, since a journal that cannot be read does not say which is the job's.
func (c *coordinator) preventCommit(j *job) (tooLate bool, err error) {
	if c.level() >= release.Transactions {
		err = c.fs.Transact(c.ctx, commit.Revoke(j.id))
	} else {
		// This changes nothing, but comes after any rename that the master has yet to make.
		err = c.fs.MkdirAll(c.ctx, "/")
	}
	if err != nil {
		return false, err
	}
	dir, err := c.fs.Stat(c.ctx, layout.Job(j.id))
	if err != nil {
		return false, err
	}
	if commit.Done(dir.Attributes()) {
		return true, nil
	}
	return c.moved(c.ctx, layout.Commit(j.id), layout.Assembled(j.id))
}

// untilAnswered repeats a call while the master is unavailable and the coordinator runs.
func (c *coordinator) untilAnswered(call func() error) error {
	err := call()
	for errors.Is(err, gfs.ErrUnavailable) && pause(c.ctx) {
		err = call()
	}
	return err
}
