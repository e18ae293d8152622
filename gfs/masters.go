package gfs

import (
	"context"
	"io"
	"slices"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// MasterStatus is the state of one master, as the one that answered sees it.
type MasterStatus struct {
	Address string
	// Shadow is also set for a new voter until it has caught up.
	Shadow, Live bool
	// Version names its build. It is empty for the first release, and for a master that has not been heard.
	Version string

	id uint64
}

// RemoveMaster takes the master at addr out of the cluster for good, and stops
// it if it is running. It refuses to leave the others without a live majority.
// To add a master, or replace one, start it with the others as its peers.
func (c *Client) RemoveMaster(ctx context.Context, addr string) error {
	status, err := c.Status(ctx)
	if err == nil {
		if i := slices.IndexFunc(status.Masters, func(m MasterStatus) bool { return m.Address == addr }); i >= 0 {
			_, err = c.master.RemoveMaster(ctx, &gfsv1.RemoveMasterRequest{Id: status.Masters[i].id})
		} else {
			err = fault.Errorf(fault.NotExist, "no master has that address; `gfs status` lists them")
		}
	}
	return pathError("remove master", addr, err)
}

// Backup writes all metadata, as it is at one moment, in the form that
// master.Restore reads. File data is not in it.
func (c *Client) Backup(ctx context.Context, w io.Writer) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	return rpc.Retry(ctx, c.cluster.Timeout, func() error {
		stream, err := c.master.Backup(ctx, new(gfsv1.BackupRequest))
		if err != nil {
			return err
		}
		written, err := io.Copy(w, rpc.NewStreamReader(stream.Recv))
		if written > 0 && err != nil {
			return rpc.GiveUp(0, err) // another try would be of another moment
		}
		return err
	})
}
