package gfs

import (
	"context"

	"github.com/gfskit/gfskit/internal/fspath"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// Usage is what a tree holds.
type Usage struct {
	Files, Dirs int64
	// Bytes is the sum of the files' sizes.
	Bytes int64
	// StoredBytes is what their replicas take, with each shared chunk counted once.
	StoredBytes int64
}

// Usage adds up a file or a tree. It fails at a directory that the caller may not list.
func (c *Client) Usage(ctx context.Context, path string) (Usage, error) {
	usage, _, err := c.usage(ctx, path, false)
	return usage, err
}

// VisibleUsage is Usage without the content of the directories below path that
// the caller may not list. It returns how many of those there are.
func (c *Client) VisibleUsage(ctx context.Context, path string) (usage Usage, closedDirs int64, err error) {
	return c.usage(ctx, path, true)
}

func (c *Client) usage(ctx context.Context, path string, skipClosed bool) (Usage, int64, error) {
	clean, err := fspath.Clean(path)
	var resp *gfsv1.UsageResponse
	if err == nil {
		resp, err = c.master.Usage(ctx, &gfsv1.UsageRequest{Path: clean, SkipClosed: skipClosed})
	}
	return Usage{resp.GetFiles(), resp.GetDirs(), resp.GetBytes(), resp.GetStoredBytes()}, resp.GetClosedDirs(), pathError("measure", path, err)
}
