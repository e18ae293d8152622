package coordinator

import (
	"crypto/rand"
	"slices"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/release"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
)

// dropInputs purges the snapshots of a job that will not run again. While one lasts,
// an append to its file must first copy the last chunk. So they go before the job's
// end is told, and do not wait for a client that is slow to copy the result out.
// At feature level 1 nothing would be gained: a chunk that was ever shared is copied.
func (c *coordinator) dropInputs(j *job) error {
	if c.level() < release.Transactions || j.user.Identity == nil {
		return nil
	}
	ctx := auth.As(c.ctx, j.user)
	var inputs []string
	for entry, err := range c.fs.List(ctx, layout.Job(j.id)) {
		if err != nil {
			return err
		}
		if layout.IsInput(entry.Name()) {
			inputs = append(inputs, entry.Path())
		}
	}
	for batch := range slices.Chunk(inputs, gfs.MaxTransactionItems) {
		var t gfs.Transaction
		for _, input := range batch {
			t.Purge(input)
		}
		if err := c.fs.Transact(ctx, &t); err != nil {
			return err
		}
	}
	return nil
}

// discard removes a job's directory. A user can move into it a tree that the
// user may not delete, so it is first put out of reach, and then looked through.
func (c *coordinator) discard(id string) {
	dir := layout.Job(id)
	info, err := c.fs.Stat(c.ctx, dir)
	if err == nil && info.Owner() == auth.AdminUser {
		err = c.fs.Purge(c.ctx, dir)
	} else if err == nil {
		aside := layout.Aside(id, rand.Text())
		if err = c.fs.Rename(c.ctx, dir, aside); err == nil {
			c.purgeAside(aside, info.Owner())
		}
	}
	c.logSweepError(err)
}

func (c *coordinator) purgeAside(dir, owner string) {
	for info, err := range c.fs.Walk(c.ctx, dir) {
		if err != nil {
			c.logSweepError(err)
			return
		}
		if info.IsDir() && info.Owner() != owner {
			c.log.Warn("a job's files include another user's directory, so they go to the trash", "path", info.Path(), "user", owner)
			c.logSweepError(c.fs.RemoveAll(c.ctx, dir))
			return
		}
	}
	c.purge(dir)
}
