// Package ram tunes a process's use of memory: how much it takes, and on which pages.
package ram

import (
	"context"
	"log/slog"
	"runtime/debug"
	"runtime/metrics"
	"sync"
	"time"

	"github.com/gfskit/gfskit/internal/bytesize"
)

const (
	// programBytes is about what the executable has resident, which the runtime does not count.
	programBytes = 32 * bytesize.MiB
	// leastRoom is for garbage, however little is in use.
	leastRoom = 8 * bytesize.MiB

	lookEvery = 250 * time.Millisecond
	warnEvery = 10 * time.Minute
)

// Limit holds the process to a figure until stop is called, by collecting garbage sooner as
// it comes near. What is in use is for the servers to bound. If that does not fit, the
// figure gives way with a warning, since the collector would otherwise run without a pause.
func Limit(figure int64, logger *slog.Logger) (stop func()) {
	before := debug.SetMemoryLimit(-1) // from GOMEMLIMIT
	target := figure - programBytes
	ctx, cancel := context.WithCancel(context.Background())
	var keeper sync.WaitGroup
	keeper.Go(func() {
		defer debug.SetMemoryLimit(before)
		var warned time.Time
		for ticks := time.Tick(lookEvery); ctx.Err() == nil; {
			need := needed()
			debug.SetMemoryLimit(min(before, max(target, need)))
			if need > target && time.Since(warned) > warnEvery {
				logger.Warn("the process needs more memory than --memory, and takes it", "needs", bytesize.Size((need+programBytes)/bytesize.MiB*bytesize.MiB), "memory", bytesize.Size(figure))
				warned = time.Now()
			}
			select {
			case <-ticks:
			case <-ctx.Done():
			}
		}
	})
	return func() {
		cancel()
		keeper.Wait()
	}
}

// needed returns what is in use, with a quarter more for garbage.
func needed() int64 {
	samples := []metrics.Sample{
		{Name: "/gc/heap/live:bytes"},
		{Name: "/memory/classes/heap/stacks:bytes"},
		{Name: "/memory/classes/metadata/other:bytes"},
		{Name: "/memory/classes/metadata/mspan/inuse:bytes"},
		{Name: "/memory/classes/other:bytes"},
	}
	metrics.Read(samples)
	var used int64
	for _, sample := range samples {
		used += int64(sample.Value.Uint64())
	}
	return used + max(used/4, leastRoom)
}
