//go:build unix

package child

import (
	"os"
	"syscall"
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
