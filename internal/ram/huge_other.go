//go:build !linux

package ram

func advise(_, _ uintptr) {}
