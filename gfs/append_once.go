package gfs

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/gfskit/gfskit/gfs/internal/transfer"
	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// ErrUnknownOutcome means that [File.AppendOnce] cannot tell whether it stored a
// record. It is in the file once or not at all, and may yet arrive there.
var ErrUnknownOutcome = transfer.ErrUnknownOutcome

// AppendOnce is Append that stores the record at most once. The record's bytes
// must occur nowhere else in the file: after a failure, it ends the lease that
// it wrote under and looks for them, which takes the right to read.
//
// If the record may be in the file, or may yet get there, an error matches both
// [ErrUnknownOutcome] and its cause. After any other error it never will be.
//
// check, if not nil, is called with each new lease before anything is sent under
// it, and is told where the lease's chunk starts in the file. Its error ends the
// call. So if somebody makes check fail and then calls [File.EndLeases], nothing
// that check guards is stored after that returns. The calls on one File share
// their leases, so they must pass the same check. It must not write through f.
// No follower answers what it asks with the context that it is given.
func (f *File) AppendOnce(ctx context.Context, record []byte, check func(ctx context.Context, chunkStart int64) error) (int64, error) {
	if err := f.checkRecord(record); err != nil {
		return 0, f.wrap("append to", err)
	}
	offset, err := f.data.AppendOnce(ctx, record, check)
	if !errors.Is(err, ErrUnknownOutcome) {
		return offset, f.wrap("append to", err)
	}
	if f.closed() { // wrap would report only that
		err = fmt.Errorf("%w: %w", ErrUnknownOutcome, fs.ErrClosed)
	}
	return 0, pathError("append to", f.path, err)
}

// EndLeases ends the writes that are under way, and returns the file's size
// after them. Each is then in the file for good, or never will be, even if it
// failed. Later reads through f see all of that size. Writers go on under new
// leases. It takes the right to write, and does nothing to a final file.
// With a leading master of the first release, it fails with [ErrNeedsUpgrade].
func (f *File) EndLeases(ctx context.Context) (size int64, err error) {
	if f.closed() {
		return 0, f.wrap("end the leases of", fs.ErrClosed)
	}
	size, err = f.data.EndLeases(ctx)
	if mayBeUnknownCall(err) {
		if err = f.client.checkEndLeases(ctx); err == nil {
			// This repeats the first answer, unless that came from a master that has since been upgraded.
			size, err = f.data.EndLeases(ctx)
		}
	}
	return size, f.wrap("end the leases of", err)
}

// checkEndLeases asks about a file that cannot exist, which a master that knows the call says.
func (c *Client) checkEndLeases(ctx context.Context) error {
	if _, err := c.master.EndLeases(ctx, new(gfsv1.EndLeasesRequest)); !mayBeUnknownCall(err) {
		return nil
	}
	// A master that refuses this too has a quarrel with the caller, and not with the call.
	if _, err := c.master.GetCluster(ctx, new(gfsv1.GetClusterRequest)); err != nil {
		return err
	}
	return fault.Errorf(fault.NeedsUpgrade, "the leading master is too old to end leases on request; upgrade the masters")
}
