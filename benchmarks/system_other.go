//go:build !linux

package main

const openDirect = 0

// freeMemory is not known here, so no memory is touched before a run.
func freeMemory() int64 { return 0 }
