package mapreduce

import (
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/gfskit/gfskit/internal/format/table"
	"github.com/gfskit/gfskit/recordio"
)

// CSVOptions describe CSV and TSV files. The zero value reads most files, and writes RFC 4180 with LF line ends.
type CSVOptions struct {
	// Separator is '\t' for TSV. By default a comma is written, and a comma, a
	// semicolon, a tab or a bar is detected in each file that is read.
	Separator rune
	// Decimal is '.' or ','. By default a point is written, and either is read,
	// but a number such as 1,234 that can be taken both ways is a bad record.
	Decimal rune
	// TimeLayout is one of package time. By default RFC 3339 is written, and the
	// usual forms are read, but a date such as 01/02/2024 is a bad record.
	TimeLayout string
	// Columns name the cells of []string rows: the columns to read, or the header to write.
	Columns []string
	// NoHeader says that files have no header. A struct's fields are then the columns, in order.
	NoHeader bool

	// SingleLine promises that no cell of the input holds a line end, so that many
	// tasks can share a file. Otherwise one task reads each, since a quoted line
	// end hides where rows start. A broken promise is a bad record.
	SingleLine bool
	// Spreadsheet writes for a spreadsheet: with a byte-order mark, CRLF, and an
	// apostrophe before text that it would take for a formula, or change as a number or date.
	Spreadsheet bool
}

// ReadCSV reads the rows below each file's header. T is a struct, a []string, or
// a map[string]string by the header's names.
//
// A struct's exported fields are found by name, or by the tag `csv:"name"`,
// whatever the header's order, letter case, spaces and punctuation. With
// `csv:"name,optional"` the column may be absent or empty, and `csv:"-"` leaves
// a field out. Fields are strings, bools, numbers, times, types with
// UnmarshalText, and pointers to those, which are nil for an empty cell.
//
// Files are decoded as by [ReadLines]. A sep= line is obeyed. A title above the
// header, empty rows and trailing separators are passed over. A row may have up to 64 MiB.
func ReadCSV[T any](opts CSVOptions) Input[T] { return csvFormat[T]{table.Options(opts)} }

// WriteCSV writes a struct, as [ReadCSV] reads it, or a []string as each row.
// Every part has the header, and a single file has it once.
func WriteCSV[T any](opts CSVOptions) Output[T] { return csvFormat[T]{table.Options(opts)} }

type csvFormat[T any] struct{ opts table.Options }

func (f csvFormat[T]) Read(t *Task, s *Split, yield func(T) error) error {
	if s.Start > 0 && !f.opts.SingleLine {
		return nil
	}
	var top table.Top
	earlier := 0 // of its lines, those that belong to other splits
	err := s.split.WholeLines(func(line string, offset int64) bool {
		if offset < s.Start {
			earlier++
		}
		return top.Add(line)
	})
	if err != nil {
		return err
	}
	rows, err := table.NewReader[T](f.opts, top, t.Warn)
	if err != nil {
		if headerErr, ok := errors.AsType[*table.HeaderError](err); ok {
			s.AtLine(int64(headerErr.Line))
		}
		return Permanent(err)
	}
	if f.opts.SingleLine {
		return readSingleLines(t, s, rows, int64(rows.HeaderLines-earlier), yield)
	}
	return readAllRows(s, rows, yield)
}

func readSingleLines[T any](t *Task, s *Split, rows *table.Reader[T], skip int64, yield func(T) error) error {
	lines := numberedLines{task: t, split: s}
	return lines.each(func(line string) error {
		if lines.read <= skip {
			return nil
		}
		record, ok, err := rows.Feed(line)
		switch open := rows.Abandon(); {
		case open && t.Position().ID != (recordio.ID{}):
			return lines.bad(errors.New("a quote in this record is not closed"))
		case open:
			return lines.bad(errors.New("a quoted cell goes on past the end of the line, which CSVOptions.SingleLine forbids"))
		case err != nil:
			return lines.bad(err)
		case ok:
			return yield(record)
		}
		return nil
	})
}

func readAllRows[T any](s *Split, rows *table.Reader[T], yield func(T) error) (err error) {
	n := 0
	readErr := s.split.WholeLines(func(line string, _ int64) bool {
		if n++; n <= rows.HeaderLines {
			return true
		}
		if !rows.InRow() {
			s.AtLine(int64(n))
		}
		if record, ok, cause := rows.Feed(line); errors.Is(cause, table.ErrLongRow) {
			err = Permanent(cause) // the next row cannot be found
		} else if cause != nil {
			err = s.BadRecord(cause)
		} else if ok {
			err = yield(record)
		}
		return err == nil
	})
	switch {
	case readErr != nil:
		return readErr
	case err == nil && rows.Abandon():
		// Not a bad record: skipping it would lose the rest of the file.
		return Permanent(errors.New("a quote in this row is not closed before the end of the file"))
	}
	return err
}

func (f csvFormat[T]) NewWriter(_ *Task, w io.Writer) (Writer[T], error) {
	rows, err := table.NewWriter[T](f.opts, w)
	if err != nil {
		return nil, Permanent(err)
	}
	return rows, rows.WriteHeader()
}

func (f csvFormat[T]) Concat(w io.Writer, parts iter.Seq2[*io.SectionReader, error]) error {
	rows, err := table.NewWriter[T](f.opts, w)
	if err != nil {
		return err
	}
	skip := int64(0)
	for part, err := range parts {
		if err == nil {
			_, err = io.Copy(w, io.NewSectionReader(part, skip, part.Size()-skip))
		}
		if err != nil {
			return fmt.Errorf("join the parts of the CSV file: %w", err)
		}
		skip = int64(len(rows.Header))
	}
	return nil
}
