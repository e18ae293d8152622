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

// A position is where the input has got to.
type position struct {
	file    *pb.InputFile // nil outside the input
	mapping bool          // the job's code has the line or record at offset
	offset  int64
	record  recordio.ID // zero in text
}

// describe is the start of an error message.
func (p position) describe() string {
	switch {
	case p.file == nil:
		return ""
	case !p.mapping:
		return p.file.Name + ": "
	case p.record != recordio.ID{}:
		return fmt.Sprintf("%s, record %v in the block at byte %d: ", p.file.Name, p.record, p.offset)
	}
	return fmt.Sprintf("%s, at byte %d: ", p.file.Name, p.offset)
}

var errNotRecords = errors.New("it is not a record file")

// ReadLines passes the lines of the attempt's segments to yield, a record being
// one line. It sets the options' Encoding and Warn.
func (a *Attempt) ReadLines(opts text.Options, yield func(line string) error) (err error) {
	if name := a.Program.Encoding; name != "" {
		if opts.Encoding, err = text.LookupEncoding(name); err != nil {
			return err
		}
	}
	opts.Warn = a.warn
	line := func(line string, offset int64) error {
		a.enter(offset)
		return a.leave(yield(line))
	}
	return a.readSegments(func(s *source, c *content.Content) error {
		if !recordio.Detect(c.Head) {
			return text.ReadLines(c, s.Offset, s.Length, opts, line)
		}
		decode := text.RecordsAsLines(opts, line)
		return a.readRecords(s, c, func(r recordio.Record) error { return decode(string(r.Data), r.Offset) })
	})
}

// ReadRecords passes the records of the attempt's segments to yield. Their data is valid until it returns.
func (a *Attempt) ReadRecords(yield func(recordio.Record) error) error {
	return a.readSegments(func(s *source, c *content.Content) error {
		switch {
		case recordio.Detect(c.Head):
			return a.readRecords(s, c, func(r recordio.Record) error {
				a.enter(r.Offset)
				return a.leave(yield(r))
			})
		case s.Offset == 0 && len(c.Head) > 0: // one segment speaks for the file
			return errNotRecords
		}
		return nil
	})
}

// enter and leave bracket each call of the job's code.
func (a *Attempt) enter(offset int64) {
	a.at.mapping, a.at.offset = true, offset
	a.records++
}

func (a *Attempt) leave(err error) error {
	a.at.mapping = err != nil
	return err
}

func (a *Attempt) readSegments(read func(*source, *content.Content) error) error {
	for i := range a.Segments {
		s, err := a.open(i)
		if err != nil {
			return err
		}
		err = content.Read(s.unpadded, s.head, s.Offset, func(c *content.Content) error { return read(s, c) })
		a.release(i)
		if errors.As(err, new(*text.NotTextError)) || errors.Is(err, errNotRecords) {
			err = a.skip(err)
		}
		if err != nil {
			return err
		}
		a.result.Counters["input_bytes"] += s.Length
	}
	a.at = position{}
	a.result.Counters["input_records"] += a.records
	return nil
}

// skip passes over a file of the wrong kind, unless the user asked for that very file.
func (a *Attempt) skip(why error) error {
	if a.at.file.Explicit {
		return fault.Errorf(fault.Invalid, "%v", why)
	}
	a.warn(fmt.Sprint("skipped, since ", why))
	a.result.Counters["skipped_files"]++
	return nil
}

func (a *Attempt) warn(message string) {
	a.result.Warnings = append(a.result.Warnings, a.at.file.Name+": "+message)
}
