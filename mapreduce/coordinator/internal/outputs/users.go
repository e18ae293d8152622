package outputs

import (
	"context"
	"sync"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// Users remembers who each user was when they last submitted a job. A file names its owner,
// but only credentials name that user's groups. An admin issues those, which bounds the users.
// The zero value knows none.
type Users struct{ latest sync.Map }

// Note takes the submitter of a job.
func (u *Users) Note(user auth.Identity) { u.latest.Store(user.GetUser(), user) }

// actAs returns a context with a user's rights. It has no groups unless the
// credentials of that user's last job are known, and are still accepted.
func (u *Users) actAs(ctx context.Context, client *gfs.Client, name string) context.Context {
	if known, ok := u.latest.Load(name); ok {
		acting := auth.As(ctx, known.(auth.Identity))
		_, err := client.Stat(acting, "/")
		if fault.KindOf(err) != fault.Permission {
			return acting
		}
	}
	return auth.As(ctx, auth.Identity{Identity: &gfsv1.Identity{User: name}})
}
