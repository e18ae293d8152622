package main

import "syscall"

const openDirect = syscall.O_DIRECT

// freeMemory returns the bytes that not even the page cache uses.
func freeMemory() int64 {
	var info syscall.Sysinfo_t
	if syscall.Sysinfo(&info) != nil {
		return 0
	}
	return int64(info.Freeram) * int64(info.Unit)
}
