package worker

import (
	"sync/atomic"

	"github.com/gfskit/gfskit/internal/observe"
)

var (
	slotsGauge        = observe.NewGauge("gfs_worker_slots", "Tasks that the worker can run at once.")
	runningGauge      = observe.NewGauge("gfs_worker_running_tasks", "Tasks that it runs.")
	scratchGauge      = observe.NewGauge("gfs_worker_scratch_used_bytes", "Bytes of jobs' intermediate data.")
	scratchLimitGauge = observe.NewGauge("gfs_worker_scratch_limit_bytes", "The most that jobs may keep.")
)

// publish is for a worker that is open. running counts its attempts.
func (s *Server) publish(observer observe.Observer, running *atomic.Int64) {
	observer.Measure(func(report observe.Report) {
		report(slotsGauge, float64(s.info.GetSlots()))
		report(runningGauge, float64(running.Load()))
		report(scratchGauge, float64(s.scratch.used.Load()))
		report(scratchLimitGauge, float64(s.scratch.limit))
	})
}
