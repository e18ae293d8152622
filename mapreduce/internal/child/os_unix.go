//go:build unix

package child

import (
	"os"
	"syscall"
	"unsafe"
)

// A group of its own also keeps a terminal's Ctrl-C from the child, so that the worker ends it in order.
func ownGroup() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }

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
