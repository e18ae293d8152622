package rivals

import "syscall"

// detached makes a process group that dies with this program, even after kill -9.
func detached() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}

// isolated adds a network and a mount namespace. They have no names, so they end with their last process.
func isolated() *syscall.SysProcAttr {
	attributes := detached()
	attributes.Unshareflags = syscall.CLONE_NEWNET | syscall.CLONE_NEWNS
	return attributes
}
