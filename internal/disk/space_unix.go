//go:build linux || darwin

package disk

import (
	"fmt"
	"os"
	"sync/atomic"

	"github.com/cespare/xxhash/v2"
	"golang.org/x/sys/unix"
)

// minInodes is enough for a replica's files, and for replacing a stamp.
const minInodes = 4

// Space implements FS.
func (OS) Space(name string) (Space, error) {
	var stat unix.Statfs_t
	if err := unix.Statfs(name, &stat); err != nil {
		return Space{}, &os.PathError{Op: "statfs", Path: name, Err: err}
	}
	space := spaceOf(&stat)
	space.FileSystem = fileSystemOf(name)
	return space, nil
}

func spaceOf(stat *unix.Statfs_t) Space {
	block := blockBytes(stat)
	return Space{
		TotalBytes: int64(stat.Blocks * block), FreeBytes: int64(stat.Bavail * block),
		NoInodes: stat.Files > 0 && stat.Ffree < minInodes, // one that makes them as it goes counts none
	}
}

// knownBoot is kept once it has been read, since that takes a descriptor.
var knownBoot atomic.Pointer[string]

// fileSystemOf goes by the device's number and not the file system's own ID,
// which every machine made from one image has in common.
func fileSystemOf(name string) string {
	if knownBoot.Load() == nil {
		id, err := bootID()
		if err != nil {
			return ""
		}
		knownBoot.Store(&id)
	}
	var stat unix.Stat_t
	if unix.Stat(name, &stat) != nil {
		return ""
	}
	return fmt.Sprintf("%016x-%x", xxhash.Sum64String(*knownBoot.Load()), stat.Dev)
}
