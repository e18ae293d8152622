package gfs

import (
	"errors"
	"io"
	"io/fs"
	"os"

	"github.com/gfskit/gfskit/internal/discover"
	"github.com/gfskit/gfskit/internal/fault"
)

// Errors name their operation and path, as an [*fs.PathError] or an
// [*os.LinkError]. With [errors.Is] they match one of these, a context's error,
// or [fs.ErrNotExist], [fs.ErrExist], [fs.ErrInvalid], [fs.ErrPermission] or
// [fs.ErrClosed]. [ErrNeedsUpgrade] also matches [errors.ErrUnsupported].
var (
	// ErrNoCluster means that no master was named, and none runs on this machine.
	ErrNoCluster = discover.ErrNoCluster
	// ErrUnavailable means that retries ran out. A change may or may not have been made.
	ErrUnavailable error = fault.Unavailable
	// ErrNotDir means that a file is where a directory is needed.
	ErrNotDir error = fault.NotDir
	// ErrIsDir means that a directory is where a file is needed.
	ErrIsDir error = fault.IsDir
	// ErrNotEmpty means that a directory to be removed has entries.
	ErrNotEmpty error = fault.NotEmpty
	// ErrTooLarge means that a record or a file is past its limit.
	ErrTooLarge error = fault.TooLarge
	// ErrNoSpace means that the chunkservers' disks, or the master's, are full.
	ErrNoSpace error = fault.NoSpace
	// ErrQuota means that a directory has no room left under its quota.
	ErrQuota error = fault.Quota
	// ErrCorrupt means that some bytes fail their checksum on every replica.
	ErrCorrupt error = fault.Corrupt
	// ErrCondition means that a condition of a [Transaction] does not hold, so nothing was changed.
	ErrCondition error = fault.Condition
	// ErrFinal means that a file is final: it cannot be written to, and will not
	// grow. It also matches [fs.ErrPermission].
	ErrFinal error = fault.Final
)

func pathError(op, path string, err error) error {
	if err == nil || errors.Is(err, io.EOF) {
		return err
	}
	return &fs.PathError{Op: op, Path: path, Err: err}
}

func linkError(op, from, to string, err error) error {
	if err == nil {
		return nil
	}
	return &os.LinkError{Op: op, Old: from, New: to, Err: err}
}
