package coordinator

import (
	"github.com/gfskit/gfskit/internal/observe"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

var (
	jobsGauge    = observe.NewGauge("gfs_jobs", "Jobs that run, and those that ended and are still listed, by state.", "state")
	failureGauge = observe.NewGauge("gfs_jobs_last_failure_timestamp_seconds", "When the latest of the listed jobs that failed ended, or 0.")
	workersGauge = observe.NewGauge("gfs_jobs_workers", "Workers, live or dead.", "state")
	slotsGauge   = observe.NewGauge("gfs_jobs_slots", "Tasks that the live workers can run at once.")
	runningGauge = observe.NewGauge("gfs_jobs_running_tasks", "Tasks that the live workers have been given.")
)

func (c *coordinator) measure(report observe.Report) {
	c.mu.Lock()
	defer c.mu.Unlock()
	jobs := map[pb.JobStatus_State]float64{}
	var lastFailure int64
	for _, info := range c.history {
		state := info.GetStatus().GetState()
		if jobs[state]++; state == pb.JobStatus_STATE_FAILED && !info.Status.Overtaken {
			lastFailure = max(lastFailure, info.GetEndedUnixNanos())
		}
	}
	for id, j := range c.jobs {
		if j.spec != nil && j.outcome == nil && c.history[id] == nil {
			jobs[pb.JobStatus_STATE_RUNNING]++
		}
	}
	report(jobsGauge, jobs[pb.JobStatus_STATE_RUNNING], "running")
	report(jobsGauge, jobs[pb.JobStatus_STATE_SUCCEEDED], "succeeded")
	report(jobsGauge, jobs[pb.JobStatus_STATE_FAILED], "failed")
	report(jobsGauge, jobs[pb.JobStatus_STATE_KILLED], "killed")
	report(failureGauge, float64(lastFailure)/1e9)

	var live, dead, slots, running float64
	for _, w := range c.scheduler.Workers() {
		if !w.GetLive() {
			dead++
			continue
		}
		live, slots, running = live+1, slots+float64(w.GetWorker().GetSlots()), running+float64(w.GetRunning())
	}
	report(workersGauge, live, "live")
	report(workersGauge, dead, "dead")
	report(slotsGauge, slots)
	report(runningGauge, running)
}
