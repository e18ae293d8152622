package task

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"testing"
	"time"
)

func TestOnlyASmallHeapIsCollectedSeldom(t *testing.T) {
	awaitPercent := func(holds func(uint64) bool) {
		t.Helper()
		sample := []metrics.Sample{{Name: "/gc/gogc:percent"}}
		for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); runtime.GC() {
			if metrics.Read(sample); holds(sample[0].Value.Uint64()) {
				return
			}
		}
		t.Fatalf("the percentage stays at %d", sample[0].Value.Uint64())
	}
	debug.SetGCPercent(100)
	defer debug.SetGCPercent(101) // which ends it
	collectSeldom(100)
	large := make([]byte, leastGarbage)
	awaitPercent(func(percent uint64) bool { return percent == 100 })
	runtime.KeepAlive(large)
	awaitPercent(func(percent uint64) bool { return percent > 200 })
}
