package main

import (
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	"github.com/gfskit/gfskit/internal/progress"
)

// stopSignals returns those that ask a command to clean up and stop.
func stopSignals() []os.Signal {
	if signal.Ignored(syscall.SIGHUP) { // as under nohup, which a handler would undo
		return []os.Signal{syscall.SIGINT, syscall.SIGTERM}
	}
	return []os.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP}
}

// becomeDaemon sees to it that the process either goes on, or ends in a way at
// which a supervisor restarts it. It returns the signals that stop it.
func becomeDaemon() []os.Signal {
	// A panic then ends in SIGABRT. Go's own status for it is 2, which here means a bad setting.
	debug.SetTraceback("crash")
	if progress.IsTerminal(os.Stderr) {
		return stopSignals() // SIGHUP means that the terminal has closed
	}
	// Elsewhere SIGHUP asks for a reload, and SIGPIPE says that the log's reader has left.
	// They are caught and not ignored, since a worker's tasks would inherit that.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGHUP, syscall.SIGPIPE)
	return []os.Signal{syscall.SIGINT, syscall.SIGTERM}
}
