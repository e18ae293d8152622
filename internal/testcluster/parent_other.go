//go:build !linux

package testcluster

import "syscall"

// dieWithParent has nothing to ask for here: only Linux ties a child to its parent.
func dieWithParent() *syscall.SysProcAttr { return nil }
