package task

import (
	"fmt"
	"strings"

	"github.com/gfskit/gfskit/internal/badrecord"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/printable"
)

// Skips reports whether the job may skip bad records.
func (a *Attempt) Skips() bool { return a.Program.MaxBadRecords > 0 }

// BadRecord returns nil if the current record may be skipped, and otherwise the task's error.
func (a *Attempt) BadRecord(cause error) error {
	if !a.Skips() || fault.KindOf(cause) == fault.Unavailable { // which is no fault of the record
		return Unreadable(cause)
	}
	return a.Skip(cause)
}

// Skip lists the current record as bad, and fails once this attempt alone has passed the job's limit.
func (a *Attempt) Skip(cause error) error {
	if a.result.Skipped++; a.result.Skipped > a.Program.MaxBadRecords {
		return fault.Errorf(fault.Invalid, "the input has more bad records than the %d that --skip-bad-records allows: %v", a.Program.MaxBadRecords, cause)
	}
	why, _, _ := strings.Cut(fmt.Sprint(cause), "\n")
	line := a.at.describe() + why
	a.result.BadRecords = append(a.result.BadRecords, printable.Line(line[:min(len(line), maxWarning)]))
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
