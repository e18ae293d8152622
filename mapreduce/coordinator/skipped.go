package coordinator

import (
	"strings"

	"github.com/gfskit/gfskit/mapreduce/internal/destination"
)

// checkInputWasRead keeps a job whose tasks have skipped every file from replacing an output.
// Only the tasks can tell, since the job's format decides what it reads.
func (c *coordinator) checkInputWasRead(j *job) error {
	if !j.spec.Overwrite {
		return nil
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	counters := j.tasks.Counters()
	skipped := counters["skipped_files"]
	if skipped == 0 || counters["input_records"] > 0 || skipped < int64(j.tasks.FilesWithData()) {
		return nil
	}
	reasons := map[string]string{}
	for _, warning := range j.tasks.Totals().Warnings {
		if file, reason, found := strings.Cut(warning, ": skipped, since "); found {
			reasons[file] = reason
		}
	}
	return destination.AllSkipped(reasons)
}
