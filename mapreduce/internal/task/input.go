package task

import (
	"errors"
	"fmt"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/mapreduce/internal/content"
	"github.com/gfskit/gfskit/mapreduce/internal/text"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
	"github.com/gfskit/gfskit/recordio"
)

// A Position is where the input has got to.
type Position struct {
	File    *pb.InputFile // nil outside the input
	Offset  int64
	Line    int64       // zero unless the format counts lines
	Record  recordio.ID // zero outside record files
	located bool        // an error would concern the record at this place
}

// describe is the start of an error message.
func (p Position) describe() string {
	switch {
	case p.File == nil:
		return ""
	case !p.located:
		return p.File.Name + ": "
	case p.Line > 0:
		return fmt.Sprintf("%s, line %d: ", p.File.Name, p.Line)
	case p.Record != recordio.ID{}:
		return fmt.Sprintf("%s, record %v in the block at byte %d: ", p.File.Name, p.Record, p.Offset)
	}
	return fmt.Sprintf("%s, at byte %d: ", p.File.Name, p.Offset)
}

// Position returns the place of the current record.
func (a *Attempt) Position() Position { return a.at }

// locate notes the place of the next record, where the worker can see it too.
func (a *Attempt) locate(offset, line int64) {
	a.at.Offset, a.at.Line, a.at.located = offset, line, true
	a.beacon.Offset, a.beacon.Line = offset+1, line
	a.Step()
}

func (a *Attempt) leaveInput() { a.at, a.beacon.Segment = Position{}, 0 }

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
		// A compressed file belongs wholly to its first segment.
		if s.Offset == 0 || !content.Compressed(s.head) {
			err = (&Split{source: s, attempt: a}).use(read)
		}
		a.release(i)
		if errors.As(err, new(*text.NotTextError)) || errors.As(err, new(*WrongKindError)) {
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
