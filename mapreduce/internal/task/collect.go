package task

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// leastGarbage is how much a task may leave before it collects, within its memory limit. A task that
// streams its input keeps a few MiB and discards gigabytes, so it would otherwise be collecting half the time.
const leastGarbage = 48 << 20

// collectSeldom raises the collector's percentage while the heap is small, anew after each collection.
// It stops if GOGC or the job's own code has chosen another percentage than the one that it expects.
func collectSeldom(expected int) {
	samples := []metrics.Sample{{Name: "/gc/gogc:percent"}, {Name: "/gc/heap/live:bytes"}}
	metrics.Read(samples)
	if samples[0].Value.Uint64() != uint64(expected) {
		return
	}
	// The runtime takes any heap for one of at least 4 MiB.
	percent := int(max(100, 100*leastGarbage/max(samples[1].Value.Uint64(), 4<<20)))
	debug.SetGCPercent(percent)
	runtime.AddCleanup(new(*int), collectSeldom, percent)
}
