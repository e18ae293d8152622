package schedule

import "slices"

const (
	// A straggler has run slowFactor times as long as the mean of its stage's finished tasks.
	slowFactor = 2
	// A job has at most one backup running, and another for each tasksPerBackup tasks of the stage.
	tasksPerBackup = 10
)

func (s *Scheduler) nearStraggler(w *worker) *task {
	return s.straggler(w, func(t *task) bool { return slices.Contains(t.split.Hosts, w.Host) })
}

func (s *Scheduler) anyStraggler(w *worker) *task {
	return s.straggler(w, func(*task) bool { return true })
}

// straggler returns the longest-running task that deserves a backup on w, or nil.
func (s *Scheduler) straggler(w *worker, acceptable func(*task) bool) *task {
	var oldest *attempt
	for _, a := range s.attempts {
		if (oldest == nil || a.number < oldest.number) && a.worker != w && w.serves(a.job) &&
			s.lags(a) && acceptable(a.task) && s.suits(a.job, w)(a.task) {
			oldest = a
		}
	}
	if oldest == nil {
		return nil
	}
	return oldest.task
}

func (s *Scheduler) lags(a *attempt) bool {
	st, age := a.task.stage, s.now-a.since
	switch {
	case s.cfg.BackupTicks == 0 || age < s.cfg.BackupTicks || a.task.backedUp:
		return false
	case st.timed == 0 || age < slowFactor*st.spent/st.timed:
		return false
	case st.count[pending] > 0 || a.job.backups > len(st.tasks)/tasksPerBackup:
		return false
	}
	// The first attempt may have fetched runs that have since been lost.
	return st.index == 0 || a.job.stages[st.index-1].complete()
}
