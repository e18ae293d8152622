package disk

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Sync uses fdatasync, which covers the size but spares the timestamps a journal write.
func (f osFile) Sync() error {
	raw, err := f.SyscallConn()
	if err != nil {
		return SyncError(f.Name(), err)
	}
	var syncErr error
	err = raw.Control(func(fd uintptr) {
		for syncErr = unix.EINTR; errors.Is(syncErr, unix.EINTR); {
			syncErr = unix.Fdatasync(int(fd))
		}
	})
	return SyncError(f.Name(), errors.Join(err, syncErr))
}

// blockBytes is the unit of a file system's counts. Bsize is only the best size for a transfer.
func blockBytes(stat *unix.Statfs_t) uint64 { return uint64(cmp.Or(stat.Frsize, stat.Bsize)) }

// bootID names this run of the kernel. Containers share it, and copies of one disk image do not.
func bootID() (string, error) {
	id, err := os.ReadFile("/proc/sys/kernel/random/boot_id")
	return string(id), err
}

const (
	directAlign    = 4096
	minDirectBytes = 256 << 10 // below this, waiting for the disk costs more than a copy
)

// Extend uses O_DIRECT on a descriptor of its own, since readers share the first.
func (f osFile) Extend(p []byte, offset int64) (int, error) {
	if len(p) < minDirectBytes || (int64(uintptr(unsafe.Pointer(&p[0])))|int64(len(p))|offset)%directAlign != 0 {
		return f.WriteAt(p, offset)
	}
	direct, err := os.OpenFile(fmt.Sprint("/proc/self/fd/", f.Fd()), os.O_WRONLY|unix.O_DIRECT, 0)
	if err != nil {
		return f.WriteAt(p, offset) // not every file system has it
	}
	defer direct.Close()
	n, err := direct.WriteAt(p, offset)
	if errors.Is(err, unix.EINVAL) {
		return f.WriteAt(p, offset) // this disk needs a coarser alignment
	} else if err != nil {
		err = &os.PathError{Op: "write", Path: f.Name(), Err: errors.Unwrap(err)}
	}
	return n, err
}
