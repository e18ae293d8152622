package gfs

import (
	"context"

	"github.com/gfskit/gfskit/internal/fspath"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// Quota is the limits on what lies below a directory, and their use. Bytes are
// counted once for each file that holds them, whatever its replication, and
// directories count as files. The trash does not count.
type Quota struct {
	Path string
	// A limit of zero is none.
	MaxBytes, MaxFiles int64
	Bytes, Files       int64
}

// SetByteQuota limits the bytes below a directory, or lifts the limit if it is
// zero. What would pass it fails with [ErrQuota]. It takes an admin.
func (c *Client) SetByteQuota(ctx context.Context, dir string, limit int64) error {
	return c.setQuota(ctx, dir, &gfsv1.SetQuotaRequest{MaxBytes: &limit})
}

// SetFileQuota is SetByteQuota for the number of files and directories.
func (c *Client) SetFileQuota(ctx context.Context, dir string, limit int64) error {
	return c.setQuota(ctx, dir, &gfsv1.SetQuotaRequest{MaxFiles: &limit})
}

func (c *Client) setQuota(ctx context.Context, dir string, req *gfsv1.SetQuotaRequest) error {
	return c.change("set quota of", dir, func(id *gfsv1.RequestID, path string) error {
		req.Request, req.Path = id, path
		_, err := c.master.SetQuota(ctx, req)
		return err
	})
}

// Quotas returns the quotas at and above path, nearest first.
func (c *Client) Quotas(ctx context.Context, path string) ([]Quota, error) {
	clean, err := fspath.Clean(path)
	var resp *gfsv1.GetQuotaResponse
	if err == nil {
		resp, err = c.master.GetQuota(ctx, &gfsv1.GetQuotaRequest{Path: clean})
	}
	var quotas []Quota
	for _, q := range resp.GetQuotas() {
		quotas = append(quotas, Quota{q.GetPath(), q.GetMaxBytes(), q.GetMaxFiles(), q.GetBytes(), q.GetFiles()})
	}
	return quotas, pathError("get quota of", path, err)
}
