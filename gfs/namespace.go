package gfs

import (
	"context"
	"io/fs"
	"time"

	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// Every call in this file is atomic, and durable when it returns.

// Mkdir creates a directory in one that exists.
func (c *Client) Mkdir(ctx context.Context, path string) error {
	return c.mkdir(ctx, path, &gfsv1.MkdirRequest{})
}

// MkdirAll creates a directory and its parents, unless they exist.
func (c *Client) MkdirAll(ctx context.Context, path string) error {
	return c.mkdir(ctx, path, &gfsv1.MkdirRequest{Parents: true})
}

// MkdirAllMode is MkdirAll, with a mode other than 0755 for the last directory if that is new.
func (c *Client) MkdirAllMode(ctx context.Context, path string, mode fs.FileMode) error {
	bits, err := modeBits(mode)
	if err != nil {
		return pathError("mkdir", path, err)
	}
	return c.mkdir(ctx, path, &gfsv1.MkdirRequest{Parents: true, Mode: bits})
}

func (c *Client) mkdir(ctx context.Context, path string, req *gfsv1.MkdirRequest) error {
	return c.change("mkdir", path, func(id *gfsv1.RequestID, path string) error {
		req.Request, req.Path = id, path
		_, err := c.master.Mkdir(ctx, req)
		return err
	})
}

// Rename atomically moves a file or a tree, in a time that does not depend on
// its size. It fails if to exists, or its directory does not.
func (c *Client) Rename(ctx context.Context, from, to string) error {
	return c.rename(ctx, from, to, &gfsv1.RenameRequest{})
}

// Replace is Rename, except that a file replaces a file and a directory
// replaces a whole tree. What was replaced goes to the trash.
func (c *Client) Replace(ctx context.Context, from, to string) error {
	return c.rename(ctx, from, to, &gfsv1.RenameRequest{Replace: true})
}

func (c *Client) rename(ctx context.Context, from, to string, req *gfsv1.RenameRequest) error {
	return c.changeTwo("rename", from, to, func(id *gfsv1.RequestID, from, to string) error {
		req.Request, req.From, req.To = id, from, to
		_, err := c.master.Rename(ctx, req)
		return err
	})
}

// Snapshot atomically copies a file or a tree without copying its data. The
// copy holds every write acknowledged before the call. Both sides can be
// written to, and neither sees the other's changes. It fails if to exists, or
// its directory does not.
func (c *Client) Snapshot(ctx context.Context, from, to string) error {
	return c.changeTwo("snapshot", from, to, func(id *gfsv1.RequestID, from, to string) error {
		_, err := c.master.Snapshot(ctx, &gfsv1.SnapshotRequest{Request: id, From: from, To: to})
		return err
	})
}

// Remove moves a file or an empty directory to the trash. What is already in
// the trash is removed for good.
func (c *Client) Remove(ctx context.Context, path string) error {
	return c.remove(ctx, path, &gfsv1.RemoveRequest{})
}

// RemoveAll is Remove for a whole tree. Unlike [os.RemoveAll], it fails if path does not exist.
func (c *Client) RemoveAll(ctx context.Context, path string) error {
	return c.remove(ctx, path, &gfsv1.RemoveRequest{Recursive: true})
}

// Purge removes a file or a tree for good. Its space is freed in the background.
func (c *Client) Purge(ctx context.Context, path string) error {
	return c.remove(ctx, path, &gfsv1.RemoveRequest{Recursive: true, Purge: true})
}

func (c *Client) remove(ctx context.Context, path string, req *gfsv1.RemoveRequest) error {
	return c.change("remove", path, func(id *gfsv1.RequestID, path string) error {
		req.Request, req.Path = id, path
		_, err := c.master.Remove(ctx, req)
		return err
	})
}

// Undelete brings back what was last deleted from path, alone or with a
// directory above it, and creates its parents. It also takes a [TrashItem]'s path.
func (c *Client) Undelete(ctx context.Context, path string) error {
	return c.change("undelete", path, func(id *gfsv1.RequestID, path string) error {
		_, err := c.master.Undelete(ctx, &gfsv1.UndeleteRequest{Request: id, Path: path})
		return err
	})
}

// SetReplication sets the number of replicas, up to 16, for a file, or for all
// under a directory that sets none of its own. Zero inherits again. Replicas
// are added and removed in the background.
func (c *Client) SetReplication(ctx context.Context, path string, replicas int) error {
	return c.change("set replication of", path, func(id *gfsv1.RequestID, path string) error {
		goal, err := replicationGoal(replicas)
		if err == nil {
			_, err = c.master.SetPolicy(ctx, &gfsv1.SetPolicyRequest{Request: id, Path: path, Replication: &goal})
		}
		return err
	})
}

func replicationGoal(replicas int) (uint32, error) {
	if replicas < 0 {
		return 0, fault.Errorf(fault.Invalid, "replication cannot be negative")
	}
	return uint32(min(replicas, 1<<16)), nil // the master knows the limit
}

// SetRetention sets how long the trash keeps what is deleted at or under path
// from now on. Zero inherits again. A tree is kept for the longest retention in it.
func (c *Client) SetRetention(ctx context.Context, path string, retention time.Duration) error {
	return c.change("set retention of", path, func(id *gfsv1.RequestID, path string) error {
		_, err := c.master.SetPolicy(ctx, &gfsv1.SetPolicyRequest{Request: id, Path: path, Retention: new(int64(retention))})
		return err
	})
}
