package task

import (
	"math"

	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/internal/format/table"
	"github.com/gfskit/gfskit/internal/format/text"
	"github.com/gfskit/gfskit/recordio"
)

// A Split is a segment as a format sees it: decompressed, and open to be read in any way, any number of times.
type Split struct {
	*source
	attempt *Attempt
	closers []func()
}

func (s *Split) use(read func(*Split) error) error {
	at := &s.attempt.at
	at.split = s
	defer func() {
		if at.located && at.lineInSplit > 0 && s.Offset <= maxCountedBytes {
			_, _ = s.linesBefore() // for an error or a panic, while the file is open
		}
		for _, closer := range s.closers {
			closer()
		}
	}()
	return read(s)
}

// Input says what the split's file is.
func (s *Split) Input() *format.Input { return s.input }

// Resumes reports whether the split's file is a stretch of a topic, of which other runs read the rest.
func (s *Split) Resumes() bool { return s.File.Resumes }

// End is the offset after the split's last byte. A compressed file's is not known.
func (s *Split) End() int64 {
	if s.input.Compression != "" {
		return math.MaxInt64
	}
	return s.Offset + s.Length
}

// Locate says where the next record lies, by either its offset or its line.
func (s *Split) Locate(offset, line int64) { s.attempt.locate(offset, line) }

// Number says which of the split's lines the current one is, from 1, for an error to name.
func (s *Split) Number(line int64) {
	if at := &s.attempt.at; at.Record == (recordio.ID{}) {
		at.lineInSplit = line
	}
}

// Lines passes the split's lines to yield, a record being one line.
func (s *Split) Lines(opts text.Options, yield func(string) error) error {
	at := &s.attempt.at
	located := func(line string, offset int64) error {
		s.Locate(offset, at.Line)
		err := yield(line)
		at.located = err != nil
		return err
	}
	if s.input.Kind == format.Records {
		return s.recordLines(opts.Raw, located)
	}
	return s.input.Lines(text.Span{Start: s.Offset, End: s.End()}, opts, located)
}

// recordLines keeps the attempt's position at the record that yield is given.
func (s *Split) recordLines(raw bool, yield text.LineFunc) error {
	decode := text.Records(s.input.Options(text.Options{Raw: raw}), yield)
	return s.readRecords(func(r recordio.Record) error {
		s.attempt.at.Record = r.ID
		return decode(string(r.Data), r.Offset)
	})
}

// Rows passes the split's rows to rows.Yield. With byLine, a row's position is its line, and not its offset.
func (s *Split) Rows(rows *table.Joiner, byLine bool) error {
	at, yield := &s.attempt.at, rows.Yield
	rows.Records = s.input.Kind == format.Records
	rows.Yield = func(row *table.Row) error {
		s.Locate(row.Offset, 0)
		s.Number(row.Line)
		at.byLine = byLine
		if s.Offset == 0 {
			s.attempt.beacon.Line = at.lineInSplit
		}
		err := yield(row)
		at.located = err != nil
		return err
	}
	// A row that goes on in the next record cannot be found from the middle of a record file.
	if !rows.Records || !rows.SingleLine {
		return s.input.Rows(rows, s.Offset, s.End())
	}
	_, within := s.split(nil) // in the offsets of records, which count padding
	rows.Begin(within.Start, within.End)
	return s.recordLines(false, rows.Add)
}

// Records passes the split's records to yield. Their data is valid until it returns.
func (s *Split) Records(yield func(recordio.Record) error) error {
	switch {
	case len(s.input.Head) == 0:
		return nil
	case s.input.Kind != format.Records:
		return &WrongKindError{"it is not a record file"}
	}
	at := &s.attempt.at
	return s.readRecords(func(r recordio.Record) error {
		at.Record = r.ID
		s.Locate(r.Offset, at.Line)
		err := yield(r)
		at.located = err != nil
		return err
	})
}
