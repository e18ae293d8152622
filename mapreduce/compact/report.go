package compact

import (
	"encoding/json"
	"os"
	"time"

	"github.com/gfskit/gfskit/mapreduce"
)

// A Report says what a compaction did.
type Report struct {
	// Report adds up the jobs, of which each round has one.
	mapreduce.Report
	// Removed counts the parts that were merged, and Added those that have taken their place.
	// A part that one round made and the next merged again is in neither.
	Removed int `json:"parts_removed"`
	Added   int `json:"parts_added"`
	// BytesWritten is over all rounds.
	BytesWritten int64 `json:"bytes_written"`
	// Left says, by path, why a small part or a directory was left as it is.
	Left map[string]string `json:"left,omitempty"`

	added map[string]bool // by path
}

func newReport() *Report {
	return &Report{Report: mapreduce.Report{Counters: map[string]int64{}}, added: map[string]bool{}}
}

func (r *Report) add(job *mapreduce.Report, outcomes []outcome) {
	r.Job = job.Job
	r.MapTasks, r.ReduceTasks = r.MapTasks+job.MapTasks, r.ReduceTasks+job.ReduceTasks
	r.NodeLocal, r.RackLocal = r.NodeLocal+job.NodeLocal, r.RackLocal+job.RackLocal
	for name, n := range job.Counters {
		r.Counters[name] += n
	}
	for _, o := range outcomes {
		if o.Part == "" {
			continue
		}
		for _, source := range o.Sources {
			if !r.added[source] {
				r.Removed++
			}
			delete(r.added, source)
		}
		r.added[o.Part] = true
		r.BytesWritten += o.Bytes
	}
	r.Added = len(r.added)
}

func (r *Report) end(err error, interrupted bool, took time.Duration) {
	r.Seconds = took.Round(time.Millisecond).Seconds()
	switch {
	case err == nil:
		r.State = "succeeded"
	case interrupted:
		r.State, r.Error = "killed", err.Error()
	default:
		r.State, r.Error = "failed", err.Error()
	}
}

func (r *Report) write(file string) error {
	encoded, err := json.MarshalIndent(r, "", "  ")
	if err != nil {
		return err
	}
	return os.WriteFile(file, append(encoded, '\n'), 0o666)
}
