package mapreduce

import (
	"errors"
	"fmt"
	"strings"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/task"
)

// maxReason is the bytes of a cause that are kept with a bad record.
const maxReason = 4 << 10

// badRecordOutput is the format of [Options.BadRecords]: the lines of package badrecord.
var badRecordOutput Output[string] = entryOutput{}

type entryOutput struct{ lineOutput }

func (entryOutput) Extension() string { return ".jsonl" }

// openBadRecords returns nil unless the job keeps them. Only tasks that read files have any,
// and a file of JSON Lines needs no part to be empty.
func (t *Task) openBadRecords() (*parts[string], error) {
	if !t.attempt.Keeps() {
		return nil, nil
	}
	kept, err := newParts(t, layout.BadRecords, badRecordOutput)
	if err == nil {
		t.closers = append(t.closers, kept.Close)
	}
	return kept, err
}

// BadRecord reports that the record at the current position is malformed. Read must return the
// result unless it is nil, and otherwise go on with the next record. It is nil if
// [Options.SkipBadRecords] or [Options.BadRecords] lets the job skip the record.
func (s *Split) BadRecord(cause error) error {
	if !s.task.attempt.Skips() || fault.KindOf(cause) == fault.Unavailable { // which is no fault of the record
		return task.Unreadable(cause)
	}
	return s.skip(cause)
}

// KeepAs tells [Options.BadRecords] how to keep a record of a format that is not made of single lines, rows or
// records of [ReadLines], [ReadCSV] or [ReadRecords]. Without it, a bad record of such a format fails the job.
//
// excerpt is called only when a record turns out bad, before BadRecord or yield returns. It returns a
// whole file in the format that holds only the current record. When that is fed in again,
// Read gets it as a split that starts at zero, under the name of the original file.
func (s *Split) KeepAs(excerpt func() ([]byte, error)) { s.split.KeepAs(excerpt) }

// skip leaves out the current record, and keeps it if the job does that.
func (s *Split) skip(cause error) error {
	if s.kept != nil {
		err := s.keep(cause)
		if err != nil {
			s.task.fail(err) // so that a format that drops the error cannot lose the record
			return err
		}
	}
	return s.task.attempt.Skip(cause)
}

func (s *Split) keep(cause error) error {
	entry, err := s.split.Entry()
	if entry == nil {
		return notKept(err, cause)
	}
	reason := fmt.Sprint(cause)
	entry.Reason = strings.ToValidUTF8(reason[:min(len(reason), maxReason)], "\uFFFD")
	line, err := entry.Encode()
	if err != nil {
		return notKept(err, cause)
	}
	return s.kept.Write(line)
}

// notKept says why a record cannot be kept, and why it is bad. Nil stays nil.
func notKept(why, cause error) error {
	if why == nil {
		return nil
	}
	return task.Unreadable(fmt.Errorf("--bad-records cannot keep this record, since %w. It is bad because: %v", why, cause))
}

var errWritten = errors.New("Map has written output for it, which would come twice once the record is fed in again; " +
	"check a record before anything is emitted for it, or written to a side output")

// skipping makes a mapper's errors and panics those of its record. A failure
// beneath emit is not: it may have lost the output of other records.
func skipping[In, E any](s *Split, mapper func(*Task, In, E) error) func(*Task, In, E) error {
	return func(t *Task, record In, emit E) (err error) {
		if s.kept != nil && s.split.Mapping() != nil {
			return Permanent(fmt.Errorf("--bad-records cannot keep the record before this one, since %w", s.split.Mapping()))
		}
		written := t.written
		t.beginRecord()
		if t.held != nil {
			t.held.holding = true
		}
		defer func() {
			if t.emitting {
				return
			}
			if cause := recover(); cause != nil {
				err = fmt.Errorf("panic: %v", cause)
			}
			err = s.settle(t.endRecord(err), t.written != written)
		}()
		return mapper(t, record, emit)
	}
}

// settle takes the result of a call of a mapper, and passes on or drops the output that is held for it.
func (s *Split) settle(cause error, hasWritten bool) error {
	t := s.task
	switch {
	case cause == nil:
		if t.held != nil {
			t.held.release()
		}
		s.split.Mapped()
		return nil
	case t.err != nil || fault.KindOf(cause) == fault.Unavailable:
		return cause
	case t.held != nil && !t.held.discard():
		return fmt.Errorf("the record cannot be skipped, since Map emitted more for it than --task-memory lets it take back: %w", cause)
	case hasWritten && s.kept != nil:
		return notKept(errWritten, cause)
	}
	return s.skip(cause)
}
