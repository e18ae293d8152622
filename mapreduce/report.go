package mapreduce

import (
	"encoding/json"
	"os"

	"github.com/gfskit/gfskit/internal/badrecord"
	"github.com/gfskit/gfskit/mapreduce/internal/submit"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// A Report describes a run. Each task is in it once, however often it ran.
type Report struct {
	MapTasks int `json:"map_tasks"`
	// NodeLocal map tasks ran on a host that holds their input, and RackLocal ones only on its rack.
	NodeLocal int `json:"node_local"`
	RackLocal int `json:"rack_local"`
	// ReduceTasks is the number of partitions; where jobs are chained by [ResultOf], of the first.
	ReduceTasks int `json:"reduce_tasks"`
	// Counters holds the runner's own and those of [Task.Count].
	Counters map[string]int64 `json:"counters"`
	// BadRecords has the place and fault of up to 1,000 records that were left out:
	// the first for each kind of cause, and then the earliest.
	BadRecords []string `json:"bad_records,omitempty"`
	// JobID is set, and nothing else, for a job that was left running by [Options.Detach].
	JobID string `json:"-"`
	// Job is the ID of the job that ran, or of the last job of a [Sequence]. It is empty for a run that found nothing new.
	Job string `json:"job"`
	// State is "succeeded". In [Options.ReportFile] it can also be "failed" or "killed", and then Error says why.
	State string `json:"state"`
	Error string `json:"error,omitempty"`
	// Seconds is how long the run took.
	Seconds float64 `json:"seconds"`
}

const (
	maxBadRecords = 1000

	succeeded, failed, killed = "succeeded", "failed", "killed"
)

func newReport() *Report { return &Report{State: succeeded, Counters: map[string]int64{}} }

func (r *Report) add(outcome submit.Outcome) *Report {
	if outcome.ID != "" {
		r.Job = outcome.ID
	}
	status := outcome.Status
	if status.GetState() == pb.JobStatus_STATE_KILLED {
		r.State = killed
	}
	if len(status.GetStages()) == 0 {
		return r
	}
	r.MapTasks += int(status.Stages[0].Tasks)
	r.NodeLocal += int(status.NodeLocal)
	r.RackLocal += int(status.RackLocal)
	if len(status.Stages) > 1 {
		r.ReduceTasks += int(status.Stages[1].Tasks)
	}
	r.BadRecords = badrecord.Pick(append(r.BadRecords, status.BadRecords...), maxBadRecords)
	for name, n := range status.Counters {
		r.Counters[name] += n
	}
	return r
}

// end takes the run's error, and whether the run was interrupted.
func (r *Report) end(err error, interrupted bool) {
	switch {
	case err == nil:
		r.State = succeeded
		return
	case interrupted:
		r.State = killed
	case r.State != killed:
		r.State = failed
	}
	r.Error = err.Error()
}

func (r *Report) write(file string) error {
	encoded, err := json.MarshalIndent(r, "", "  ")
	if err != nil {
		return err
	}
	return os.WriteFile(file, append(encoded, '\n'), 0o666)
}
