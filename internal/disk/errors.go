package disk

import (
	"errors"
	"io/fs"
	"slices"
	"syscall"
)

// ErrLocked means that another process, or another server in this one, holds a lock.
var ErrLocked = errors.New("locked by another process")

// ErrSync is in the error of every fsync that fails, of a file or of a directory. That is
// final, whatever its cause: the kernel may have dropped the pages, and a second try
// would vouch for nothing.
var ErrSync = errors.New("an fsync failed")

type syncError struct{ error }

func (e syncError) Is(target error) bool { return target == ErrSync }
func (e syncError) Unwrap() error        { return e.error }

// SyncError returns the error of an fsync that failed, or nil if cause is nil.
func SyncError(path string, cause error) error {
	if cause == nil {
		return nil
	}
	return &fs.PathError{Op: "sync", Path: path, Err: syncError{cause}}
}

// IsFull reports whether err means that the disk, or a quota on it, is full.
func IsFull(err error) bool {
	return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT)
}

// limits are the ways in which the system refuses a process more descriptors, memory,
// locks or bytes in a file. Go ignores the SIGXFSZ that comes with the last.
var limits = []error{syscall.EMFILE, syscall.ENFILE, syscall.ENOMEM, syscall.ENOBUFS, syscall.EAGAIN, syscall.ENOLCK, syscall.EFBIG}

// IsLimit reports whether a limit of the operating system caused err. That says nothing of
// the disk, and the operation may be tried again. It is false for a failed fsync.
func IsLimit(err error) bool {
	return !errors.Is(err, ErrSync) && slices.ContainsFunc(limits, func(limit error) bool { return errors.Is(err, limit) })
}
