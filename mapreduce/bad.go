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

// KeepAs tells [Options.BadRecords] how to keep the next record. A format needs it unless it makes each record of
// exactly one line, row or record of [ReadLines], [ReadCSV] or [ReadRecords]. It calls it before each record.
// If it returns false, the job keeps no bad records, and further calls can be spared.
//
// excerpt is called only if the record turns out bad, before BadRecord or yield returns. It returns a
// whole file in the format that holds only that record. When the file is fed in again,
// Read gets it as a split that starts at zero, under the name of the original file.
func (s *Split) KeepAs(excerpt func() ([]byte, error)) bool { return s.split.KeepAs(excerpt) }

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
	// Only why decides whether another attempt may succeed.
	return task.Unreadable(fmt.Errorf("--bad-records cannot keep this record, since %w. It is bad because: %s", why, fmt.Sprint(cause)))
}

var errWritten = errors.New("its call of Map has written output, which would come twice once the record is fed in again; " +
	"check a record before anything is emitted for it, or written to a side output")

// skipping makes a mapper's errors and panics those of its record. A failure
// beneath emit is not: it may have lost the output of other records.
func skipping[In, E any](s *Split, mapper func(*Task, In, E) error) func(*Task, In, E) error {
	return func(t *Task, record In, emit E) (err error) {
		if err := s.split.CheckKept(); err != nil {
			return Permanent(fmt.Errorf("--bad-records cannot keep a record before this one, since %w", err))
		}
		written, returned := t.written, false
		defer func() {
			if returned || t.emitting {
				return
			}
			if cause := recover(); cause != nil {
				err = s.reject(fmt.Errorf("panic: %v", cause), written)
			}
		}()
		t.beginRecord()
		if t.held != nil {
			t.held.holding = true
		}
		err = mapper(t, record, emit)
		returned = true
		if err != nil || t.refused != nil {
			return s.reject(err, written)
		}
		t.skippable = false
		if t.held != nil {
			t.held.release()
		}
		s.split.Mapped()
		return nil
	}
}

// reject skips the record for which a mapper has failed, with the output that is held for it.
// written is what the task had written before the call.
func (s *Split) reject(result error, written int64) error {
	t := s.task
	switch cause := t.endRecord(result); {
	case t.err != nil || t.emitting || fault.KindOf(cause) == fault.Unavailable || errors.As(cause, new(sideFileError)):
		return cause
	case t.held != nil && !t.held.discard():
		return fmt.Errorf("the record cannot be skipped, since Map emitted more for it than --task-memory lets it take back: %w", cause)
	case t.written != written && s.kept != nil:
		return notKept(errWritten, cause)
	case t.written != written && t.inFlow: // whether a flow's stage writes depends on the rest of its plan, and a result must not
		return Permanent(fmt.Errorf("the record cannot be skipped, since some of what it gave has been written; check a record before emitting for it: %w", cause))
	default:
		return s.skip(cause)
	}
}
