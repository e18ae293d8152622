package coordinator

import (
	"context"
	"time"

	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// vetInterval is how often a running job's submitter is checked.
const vetInterval = time.Second

// submitter is whom a job of the caller acts as. That is never more than an admin.
func submitter(ctx context.Context) auth.Identity {
	caller := auth.Caller(ctx)
	user := &gfsv1.Identity{User: caller.GetUser(), Groups: caller.GetGroups(), Key: caller.GetKey(), Expires: caller.GetExpires()}
	if caller.IsServer() {
		user.User, user.Groups = auth.AdminUser, []string{auth.Admins}
	}
	return auth.Identity{Identity: user}
}

// mayUse reports whether a job of the owner exists for the caller.
func mayUse(ctx context.Context, owner string) bool {
	caller := auth.Caller(ctx)
	return caller.IsAdmin() || owner != "" && caller.GetUser() == owner
}

// find returns nil for a job that is not the caller's to use. The caller holds mu.
func (c *coordinator) find(ctx context.Context, id string) *job {
	if j := c.jobs[id]; j != nil && mayUse(ctx, j.owner) {
		return j
	}
	return nil
}

// vet returns why a job's submitter is no longer accepted, or nil once ctx ends.
// The master judges, since it knows of revocations first.
func (c *coordinator) vet(ctx context.Context, user auth.Identity) error {
	if user.GetKey() == "" && user.GetExpires() == 0 {
		<-ctx.Done()
	}
	for ctx.Err() == nil {
		if _, err := c.fs.Stat(auth.As(ctx, user), "/"); fault.KindOf(err) == fault.Permission {
			return fault.Errorf(fault.Permission, "the job cannot go on as its submitter: %v", search.Cause(err))
		}
		select {
		case <-time.After(vetInterval):
		case <-ctx.Done():
		}
	}
	return nil
}
