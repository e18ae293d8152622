package task

import (
	"errors"
	"fmt"

	"github.com/gfskit/gfskit/internal/badrecord"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/internal/format/text"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// A format never sees a file of bad records. Its entries are gathered into batches, each of one
// original file, and a batch is given to the format as a split of that file.

// batchBytes bounds the lines of a batch, but for its last.
const batchBytes = 1 << 20

// replay passes the bad records that a segment holds to read.
func (a *Attempt) replay(s *source, read func(*Split) error) error {
	file := &Split{source: s, attempt: a}
	a.at.split = file
	decoder := badrecord.NewDecoder()
	var pending []entry
	var size int
	var number int64
	flush := func() error {
		entries := pending
		pending, size = nil, 0
		return a.readBatch(s, entries, read)
	}
	err := s.input.Lines(text.Span{Start: s.Offset, End: file.End()}, text.Options{}, func(line string, offset int64) error {
		a.Step()
		number++
		e, err := parseEntry(decoder, line, offset)
		if err != nil {
			a.locate(offset, 0)
			file.Number(number)
			a.at.line() // while the file is open
			return fault.Errorf(fault.Invalid, "this file of bad records cannot be read: %v", err)
		}
		if e.Entry == nil || !a.isFor(s.File, e.Entry) {
			return nil
		}
		if len(pending) > 0 && (size >= batchBytes || !pending[0].alike(e)) {
			if err := flush(); err != nil {
				return err
			}
		}
		pending, size = append(pending, e), size+len(line)
		return nil
	})
	if err != nil || len(pending) == 0 {
		return err
	}
	return flush()
}

// isFor reports whether an entry is for the mapper that reads a file. Any other would misread it.
func (a *Attempt) isFor(file *pb.InputFile, e *badrecord.Entry) bool {
	switch {
	case e.Intermediate && e.Job != a.Program.Name:
		a.Warn(fmt.Sprintf("the bad records of the job %q were left out, since it had them from an earlier job; give them to that job", e.Job))
	case e.Join == file.Join:
		return true
	case e.Join == "":
		a.Warn(fmt.Sprintf("the bad records of the main input were left out of the join %q", file.Join))
	default:
		a.Warn(fmt.Sprintf("the bad records of the join %q are read only if the file is given with --join %[1]s=PATH", e.Join))
	}
	return false
}

// readBatch leaves the attempt's position at the record that has failed, or else as it was.
func (a *Attempt) readBatch(from *source, entries []entry, read func(*Split) error) error {
	b := &batch{entries: entries, current: &entries[0]}
	file := &pb.InputFile{Name: b.current.File, Explicit: true, Join: from.File.Join, Index: from.File.Index, Intermediate: b.current.Intermediate}
	if file.Name == "" {
		file.Name = from.File.Name
	}
	outer := a.at
	a.at = Position{File: file}
	input, err := b.open(a)
	if err == nil {
		s := &source{&pb.Segment{File: file}, &openFile{input: input}}
		err = (&Split{source: s, attempt: a, again: b}).use(read)
	}
	// To pass over these, as over a stray file in a directory, would lose records.
	if errors.As(err, new(*format.NotTextError)) || errors.As(err, new(*WrongKindError)) {
		return fault.Errorf(fault.Invalid, "the job cannot read the bad records that %s has of this file: %v", from.File.Name, err)
	} else if err != nil {
		return err
	}
	if b.hasLines() && !b.asked {
		a.Warn("the job's format did not read the bad records that " + from.File.Name + " has of this file")
	}
	a.at = outer
	return nil
}
