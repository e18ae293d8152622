package child

import (
	"bytes"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"runtime/metrics"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/gfskit/gfskit/internal/bytesize"
)

const (
	memoryInterval = 20 * time.Millisecond
	// stackBytes fits in the tail of an excerpt, with the line after it.
	stackBytes = excerptBytes - 512
)

// guard ends the process, with the task's stack, when the worker asks with
// SIGQUIT or the Go runtime holds more memory than the limit. Zero is no limit.
func guard(memoryLimit *atomic.Int64) {
	quit := make(chan os.Signal, 1)
	signal.Notify(quit, syscall.SIGQUIT)
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	for ticks := time.Tick(memoryInterval); ; {
		select {
		case <-quit:
			os.Stderr.Write(stacks())
			os.Exit(1)
		case <-ticks:
		}
		metrics.Read(samples)
		if limit := memoryLimit.Load(); limit > 0 && int64(samples[0].Value.Uint64()-samples[1].Value.Uint64()) > limit {
			exit(fmt.Errorf("%s\nthe task needs more than its limit of %s of memory; hold less, or raise --task-memory-limit",
				stacks(), bytesize.Size(limit)))
		}
	}
}

// stacks leaves out the caller's, which puts the main goroutine, and so the task, first.
func stacks() []byte {
	all := make([]byte, 4*stackBytes)
	_, others, _ := bytes.Cut(all[:runtime.Stack(all, true)], []byte("\n\n"))
	others = others[:min(len(others), stackBytes)]
	return others[:bytes.LastIndexByte(others, '\n')+1]
}
