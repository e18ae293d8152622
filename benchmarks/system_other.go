//go:build !linux

package main

const openDirect = 0

// evict leaves the file in the page cache here.
func evict(string) error { return nil }

// freeMemory is not known here, so no memory is touched before a run.
func freeMemory() int64 { return 0 }
