package task

import (
	"cmp"
	"math"

	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/internal/format/table"
	"github.com/gfskit/gfskit/internal/format/text"
	"github.com/gfskit/gfskit/recordio"
)

// A Split is a segment as a format sees it: decompressed, and open to be read in any way, any number of times.
type Split struct {
	*source
	attempt  *Attempt
	closers  []func()
	original *original // nil unless the job keeps its bad records
	again    *batch    // nil unless the split is made of bad records that are fed in again
}

func (s *Split) use(read func(*Split) error) error {
	at := &s.attempt.at
	at.split = s
	if s.attempt.Keeps() {
		s.original = &original{}
	}
	defer func() {
		at.line() // for an error or a panic, lines are counted while the file is open
		for _, closer := range s.closers {
			closer()
		}
	}()
	return cmp.Or(read(s), s.checkRows())
}

// Input says what the split's file is.
func (s *Split) Input() *format.Input { return s.input }

// Resumes reports whether the split's file is a stretch of a topic, of which other runs read the rest.
func (s *Split) Resumes() bool { return s.File.Resumes }

// FedAgain reports whether the split is made of bad records, which bring their header with them.
func (s *Split) FedAgain() bool { return s.again != nil }

// FedRows reports whether those bad records were the rows of a CSV file.
func (s *Split) FedRows() bool { return s.again.hasLines() && s.again.current.isRow() }

// Start is the offset of the split's first byte.
func (s *Split) Start() int64 {
	if s.again != nil {
		return s.again.start()
	}
	return s.Offset
}

// End is the offset after the split's last byte. A compressed file's is not known.
func (s *Split) End() int64 {
	if s.input.Compression != "" || s.again != nil {
		return math.MaxInt64
	}
	return s.Offset + s.Length
}

// Locate takes a format's word for where the next record lies, by either its offset or its line.
func (s *Split) Locate(offset, line int64) {
	if s.original != nil && line == 0 && offset < s.attempt.at.Offset {
		s.original.current = false // the record is more than the line that is being read
	}
	s.locate(offset, line)
}

func (s *Split) locate(offset, line int64) {
	if s.again != nil {
		s.again.locate(s.attempt, line > 0)
		return
	}
	s.attempt.locate(offset, line)
}

// LocateRow adds to the current position the number of a row in the file, from 1.
func (s *Split) LocateRow(row int64) {
	if s.again != nil {
		row += max(s.again.current.Row-1, 0)
	}
	s.attempt.at.row = row
}

// Number says which of the split's lines the current one is, from 1, for an error to name.
func (s *Split) Number(line int64) {
	if at := &s.attempt.at; at.Record == (recordio.ID{}) && s.again == nil {
		at.lineInSplit = line
	}
}

// Lines passes the split's lines to yield, a record being one line.
func (s *Split) Lines(opts text.Options, yield func(string) error) error {
	if s.original != nil {
		opts.Tap, yield = s.watchLines(opts.Raw, yield)
	}
	at := &s.attempt.at
	located := func(line string, offset int64) error {
		s.locate(offset, at.Line)
		err := yield(line)
		at.located = err != nil
		return err
	}
	switch {
	case s.again.hasLines():
		return s.again.lines(s.input.Options(opts), located)
	case s.input.Kind == format.Records:
		return s.recordLines(text.Options{Raw: opts.Raw, Tap: opts.Tap}, located)
	}
	return s.input.Lines(text.Span{Start: s.Offset, End: s.End()}, opts, located)
}

// recordLines keeps the attempt's position at the record that yield is given.
func (s *Split) recordLines(opts text.Options, yield text.LineFunc) error {
	decode := text.Records(s.input.Options(opts), yield)
	return s.readRecords(func(r recordio.Record) error {
		s.attempt.at.Record, s.lastID = r.ID, r.ID
		return decode(string(r.Data), r.Offset)
	})
}

// Rows passes the split's rows to rows.Yield. With byLine, a row's position is its line, and not its offset.
func (s *Split) Rows(rows *table.Joiner, byLine bool) error {
	at, yield := &s.attempt.at, rows.Yield
	var tap text.Tap
	if s.original != nil {
		tap, yield = s.watchRows(rows.Layout, yield)
	}
	rows.Records = s.input.Kind == format.Records
	rows.Yield = func(row *table.Row) error {
		s.locate(row.Offset, 0)
		s.Number(row.Line)
		at.byLine = byLine
		if s.Offset == 0 && s.again == nil {
			s.attempt.beacon.Line = at.lineInSplit
		}
		err := yield(row)
		at.located = err != nil
		return err
	}
	switch {
	case s.again.hasLines():
		return s.rowsAgain(rows, tap)
	case !rows.Records || !rows.SingleLine: // a row that goes on in the next record cannot be found from the middle of a record file
		return s.input.Rows(rows, s.Offset, s.End(), tap)
	}
	_, within := s.split(nil) // in the offsets of records, which count padding
	rows.Begin(within.Start, within.End)
	return s.recordLines(text.Options{Tap: tap}, rows.Add)
}

// Records passes the split's records to yield. Their data is valid until it returns.
func (s *Split) Records(yield func(recordio.Record) error) error {
	switch {
	case len(s.input.Head) == 0:
		return nil
	case s.input.Kind != format.Records:
		return &WrongKindError{"it is not a record file"}
	case s.original != nil:
		yield = s.watchRecords(yield)
	}
	at, read := &s.attempt.at, s.readRecords
	if s.again.hasLines() {
		read = s.again.records
	}
	return read(func(r recordio.Record) error {
		at.Record = r.ID
		s.locate(r.Offset, at.Line)
		err := yield(r)
		at.located = err != nil
		return err
	})
}
