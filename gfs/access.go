package gfs

import (
	"context"
	"io/fs"
	"slices"
	"time"

	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// User is who a client's credentials say that it is.
type User struct {
	Name   string
	Groups []string
	// Admin is set for those who pass every permission check.
	Admin bool
	// Expires is when the credentials do, or zero if they do not.
	Expires time.Time
}

// User returns who the master took this client for when it connected.
func (c *Client) User() User {
	user := User{Name: c.caller.GetUser(), Groups: slices.Clone(c.caller.GetGroups()), Admin: c.caller.IsAdmin()}
	if expires := c.caller.GetExpires(); expires != 0 {
		user.Expires = time.Unix(0, expires)
	}
	return user
}

const stickyBit = 0o1000

func modeBits(mode fs.FileMode) (*uint32, error) {
	if mode&^(fs.ModePerm|fs.ModeSticky|fs.ModeDir) != 0 {
		return nil, fault.Errorf(fault.Invalid, "a mode has only permission bits and fs.ModeSticky")
	}
	bits := uint32(mode.Perm())
	if mode&fs.ModeSticky != 0 {
		bits |= stickyBit
	}
	return &bits, nil
}

// Chmod sets the permission bits and [fs.ModeSticky]. It takes the owner or an admin.
func (c *Client) Chmod(ctx context.Context, path string, mode fs.FileMode) error {
	bits, err := modeBits(mode)
	if err != nil {
		return pathError("chmod", path, err)
	}
	return c.setAttributes(ctx, "chmod", path, &gfsv1.SetAttributesRequest{Mode: bits})
}

// Chown sets the owner and the group; an empty one stays as it is. Only an admin
// can change the owner. The owner can choose among the owner's own groups.
func (c *Client) Chown(ctx context.Context, path, owner, group string) error {
	req := new(gfsv1.SetAttributesRequest)
	if owner != "" {
		req.Owner = &owner
	}
	if group != "" {
		req.Group = &group
	}
	return c.setAttributes(ctx, "chown", path, req)
}

// SetModTime sets the time of the last change. It takes the owner or an admin.
func (c *Client) SetModTime(ctx context.Context, path string, modified time.Time) error {
	if !time.Unix(0, modified.UnixNano()).Equal(modified) {
		return pathError("set time of", path, fault.Errorf(fault.Invalid, "a time must be from 1970 to 2261"))
	}
	return c.setAttributes(ctx, "set time of", path, &gfsv1.SetAttributesRequest{Modified: new(modified.UnixNano())})
}

func (c *Client) setAttributes(ctx context.Context, op, path string, req *gfsv1.SetAttributesRequest) error {
	return c.change(op, path, func(id *gfsv1.RequestID, path string) error {
		req.Request, req.Path = id, path
		_, err := c.master.SetAttributes(ctx, req)
		return err
	})
}

// Token returns a secret that stands for this client's user, for the dashboard
// and other HTTP routes. It lasts for life, up to 30 days, and ends with the
// credentials that it came from.
func (c *Client) Token(ctx context.Context, life time.Duration) (string, error) {
	resp, err := c.master.IssueToken(ctx, &gfsv1.IssueTokenRequest{Life: int64(life)})
	return resp.GetToken(), err
}

// RevokeCredentials makes every daemon refuse, within seconds and for good, the key of
// the certificate in a local file, and the tokens and jobs that came from it.
// Revoking a server's ends everyone's tokens. It takes an admin.
func (c *Client) RevokeCredentials(ctx context.Context, file string) error {
	holder, err := auth.Describe(file)
	if err != nil {
		return err
	}
	_, err = c.master.Revoke(ctx, &gfsv1.RevokeRequest{Key: holder.GetKey(), Server: holder.IsServer()})
	return pathError("revoke", file, err)
}
