package task

import (
	"errors"
	"fmt"

	"github.com/gfskit/gfskit/internal/badrecord"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
)

// A WrongKindError says why a file is not for the format that was given it.
type WrongKindError struct{ Reason string }

func (e *WrongKindError) Error() string { return e.Reason }

// ReadInput passes each of the attempt's segments to read.
func (a *Attempt) ReadInput(read func(*Split) error) error {
	for i := range a.Segments {
		s, err := a.open(i)
		if err != nil {
			return err
		}
		switch {
		case s.Offset > 0 && s.input.Compression != "": // the file belongs wholly to its first segment
		case s.File.Join == layout.EarlierBadRecords: // they are passed on, not fed in again
			err = (&Split{source: s, attempt: a}).use(read)
		case badrecord.Is(s.input.Head):
			err = a.replay(s, read)
		default:
			if s.Offset == 0 && badrecord.Resembles(s.input.Head) {
				a.Warn(`it was read as it is; a file of bad records must start with {"_gfskit_bad_record":`)
			}
			err = (&Split{source: s, attempt: a}).use(read)
		}
		a.release(i)
		if errors.As(err, new(*format.NotTextError)) || errors.As(err, new(*WrongKindError)) {
			err = a.skip(s, err)
		}
		if err != nil {
			return err
		}
		a.result.Counters["input_bytes"] += s.Length
	}
	a.leaveInput()
	return nil
}

// skip passes over a file of the wrong kind, unless the user asked for that very file.
func (a *Attempt) skip(s *source, why error) error {
	if s.File.Explicit {
		return fault.Errorf(fault.Invalid, "%v", why)
	}
	if s.Offset == 0 { // one segment speaks for the file
		a.Warn(fmt.Sprint("skipped, since ", why))
		a.result.Counters["skipped_files"]++
	}
	return nil
}
