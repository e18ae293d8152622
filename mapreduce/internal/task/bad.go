package task

import (
	"fmt"
	"strings"

	"github.com/gfskit/gfskit/internal/badrecord"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/printable"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
)

// Skips reports whether the job may skip bad records.
func (a *Attempt) Skips() bool { return a.Program.MaxBadRecords > 0 }

// Keeps reports whether the job has an output for the records that it skips.
func (a *Attempt) Keeps() bool { return a.Program != nil && a.Output(layout.BadRecords) != nil }

// Skip lists the current record as bad, and fails once this attempt alone has passed the job's limit.
func (a *Attempt) Skip(cause error) error {
	if a.result.Skipped++; a.result.Skipped > a.Program.MaxBadRecords {
		return fault.Errorf(fault.Invalid, "the input has more bad records than the %d that --skip-bad-records allows: %v", a.Program.MaxBadRecords, cause)
	}
	why, _, _ := strings.Cut(fmt.Sprint(cause), "\n")
	line := a.at.describe() + why
	a.result.BadRecords = append(a.result.BadRecords, printable.Line(line[:min(len(line), maxWarning)]))
	a.at.row = 0
	if len(a.result.BadRecords) >= 4*maxBadRecords {
		a.trimBadRecords()
	}
	return nil
}

// trimBadRecords keeps the attempt's share, so that a job's lists are bounded together.
func (a *Attempt) trimBadRecords() {
	share := max(min(maxBadRecords, 100*maxBadRecords/int(max(a.Tasks, 1))), 1)
	a.result.BadRecords = badrecord.Pick(a.result.BadRecords, share)
}
