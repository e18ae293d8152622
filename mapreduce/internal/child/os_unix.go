//go:build unix

package child

import (
	"os"
	"strconv"
	"syscall"
	"unsafe"
)

const (
	noFollow = syscall.O_NOFOLLOW
	// NoBlock keeps the opening of a child's file from waiting, should that be a pipe.
	NoBlock = syscall.O_NONBLOCK
)

// A group of its own also keeps a terminal's Ctrl-C from the child, so that the worker
// ends it in order. Another account gets a session, and so no hold on that terminal.
func attributes(a *Account) *syscall.SysProcAttr {
	if a == nil {
		return &syscall.SysProcAttr{Setpgid: true}
	}
	return &syscall.SysProcAttr{Setsid: true, Credential: &syscall.Credential{Uid: a.uid, Gid: a.gid, Groups: a.groups}}
}

func ownerOf(info os.FileInfo) uint32 { return info.Sys().(*syscall.Stat_t).Uid }

// SealDescriptors keeps from children what this process inherited, such as
// credentials given as /dev/fd/N. What Go opens is closed on exec already.
func SealDescriptors() {
	open, _ := os.ReadDir("/dev/fd") // without it, no file can be given in that way
	for _, entry := range open {
		if fd, err := strconv.Atoi(entry.Name()); err == nil && fd > 2 {
			syscall.CloseOnExec(fd)
		}
	}
}

func killGroup(leader int) {
	_ = syscall.Kill(-leader, syscall.SIGKILL) // it fails only if the group is gone
}

// inherit takes a descriptor from the worker, and keeps it from the child's own children.
func inherit(fd int) *os.File {
	syscall.CloseOnExec(fd)
	return os.NewFile(uintptr(fd), "worker")
}

func mapBeacon(file *os.File) (*Beacon, error) {
	defer file.Close()
	shared, err := syscall.Mmap(int(file.Fd()), 0, beaconBytes, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_SHARED)
	if err != nil {
		return nil, err
	}
	return (*Beacon)(unsafe.Pointer(&shared[0])), nil
}

func readNow(fd uintptr, p []byte) (int, error) { return syscall.Read(int(fd), p) }
