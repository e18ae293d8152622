package rpctest

import (
	"errors"
	"strings"
	"syscall"
	"time"
)

// Restart calls start until the server's port, and a worker's directory, are free. In a test's process
// they can outlast the server that had them: a task that another worker has forked holds a copy
// of every descriptor until it executes its program. Any other error is returned at once.
func Restart[T any](start func() (T, error)) (T, error) {
	for deadline := time.Now().Add(10 * time.Second); ; time.Sleep(time.Millisecond) {
		server, err := start()
		held := errors.Is(err, syscall.EADDRINUSE) || err != nil && strings.Contains(err.Error(), "another worker is using")
		if !held || time.Now().After(deadline) {
			return server, err
		}
	}
}
