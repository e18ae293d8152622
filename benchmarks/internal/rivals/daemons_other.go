//go:build !linux

package rivals

import "syscall"

func detached() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }

// isolated has no namespaces to ask for here, which is why MooseFS is absent.
func isolated() *syscall.SysProcAttr { return detached() }
