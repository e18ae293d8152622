package gfs

import (
	"io/fs"
	"path"
	"time"

	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// FileInfo describes a file or directory. It implements [fs.FileInfo].
type FileInfo struct {
	info *gfsv1.FileInfo
}

// Path returns the whole path.
func (i *FileInfo) Path() string { return i.info.GetPath() }

// Name returns the last name of the path.
func (i *FileInfo) Name() string { return path.Base(i.Path()) }

// Size returns a file's length, with its holes and padding.
func (i *FileInfo) Size() int64 { return i.info.GetSize() }

// IsDir reports whether this is a directory.
func (i *FileInfo) IsDir() bool { return i.info.GetIsDir() }

// Mode returns the type, the permission bits and [fs.ModeSticky].
func (i *FileInfo) Mode() fs.FileMode {
	mode := fs.FileMode(i.info.GetMode()).Perm()
	if i.info.GetMode()&stickyBit != 0 {
		mode |= fs.ModeSticky
	}
	if i.IsDir() {
		mode |= fs.ModeDir
	}
	return mode
}

// Owner returns the name of the user who owns it.
func (i *FileInfo) Owner() string { return i.info.GetOwner() }

// Group returns the name of its group.
func (i *FileInfo) Group() string { return i.info.GetGroup() }

// ModTime returns the time of the last change. While a file is being written
// to, it can lag until the lease on its chunk ends.
func (i *FileInfo) ModTime() time.Time { return time.Unix(0, i.info.GetModified()) }

// Sys returns nil.
func (i *FileInfo) Sys() any { return nil }

// ID names this file or directory wherever it moves, and never another in the
// cluster. Its copy in a snapshot has a different one.
func (i *FileInfo) ID() uint64 { return i.info.GetId() }

// CreationID is given to a file or directory when it is created, and to no other
// in the cluster. Renames keep it, and so do snapshots, so only a copy in a snapshot
// has one that differs from its ID. At feature level 1 a directory's copy gets its own.
func (i *FileInfo) CreationID() uint64 { return i.info.GetCreationId() }

// Replication returns how many replicas each chunk should have.
func (i *FileInfo) Replication() int { return int(i.info.GetReplication()) }

// Retention returns how long this would stay in the trash.
func (i *FileInfo) Retention() time.Duration { return time.Duration(i.info.GetRetention()) }

// Final reports whether this is a file whose bytes never change again.
func (i *FileInfo) Final() bool { return i.info.GetFinal() }

// Attributes returns the names and values that [Transaction.SetAttribute] has set, or nil.
func (i *FileInfo) Attributes() map[string]string {
	if len(i.info.GetAttributes()) == 0 {
		return nil
	}
	attributes := map[string]string{}
	for _, a := range i.info.GetAttributes() {
		attributes[a.GetName()] = a.GetValue()
	}
	return attributes
}
