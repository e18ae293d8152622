package mapreduce

import (
	"errors"
	"io"
	"iter"

	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/internal/format/table"
)

// CSVOptions describe CSV and TSV files. The zero value reads most files, and writes RFC 4180 with LF line ends.
type CSVOptions struct {
	// Separator is '\t' for TSV. By default a comma is written, and a comma, a
	// semicolon, a tab, a bar or Hive's byte 1 is detected in each file that is read.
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

	// SingleLine promises that no cell of the input holds a line end, so that a task need
	// not look around for where its rows start, and tasks can share a record file too.
	// A broken promise is a bad record.
	SingleLine bool
	// Spreadsheet writes for a spreadsheet: with a byte-order mark, CRLF, and an
	// apostrophe before text that it would take for a formula, or change as a number or date.
	Spreadsheet bool

	// LongSeparator takes the place of Separator for one of several characters, such as "||".
	LongSeparator string
	// Quotes says how a quote is written within a quoted cell: "double" as in RFC 4180, or "backslash"
	// as Spark does. With "none", no cell is quoted. By default it is detected, and "double" is written.
	Quotes string
	// FillMissing gives empty cells for those of the Columns that a file lacks.
	FillMissing bool
	// KeepEmptyRows reads rows whose cells are all blank, as pandas writes a row of nulls.
	// Otherwise they are left out, with a warning, and counted as empty_rows.
	KeepEmptyRows bool
	// KeepLineEnds keeps a CR or a CRLF within a quoted cell, which otherwise becomes an LF.
	KeepLineEnds bool
}

// ReadCSV reads the rows below each file's header. T is a struct, a []string, or
// a map[string]string by the header's names.
//
// A struct's exported fields are found by name, or by the tag `csv:"name"`,
// whatever the header's order, letter case, spaces and punctuation. With
// `csv:"name,optional"` the column may be absent or empty, and `csv:"-"` leaves
// a field out. Fields are strings, bools, numbers, times, types with
// UnmarshalText, and pointers to those, which are nil for an empty cell, or for
// a word such as NA or NULL that is not a value of the type.
//
// A directory called name=value gives a field, or one of opts.Columns, that the header lacks, unless
// that is optional. A field with the tag `partition:"name"` always gets its value, as in [ReadJSONLines].
//
// Files are decoded as by [ReadLines]. A sep= line is obeyed. A title above the
// header, empty rows and trailing separators are passed over. A row may have up to 64 MiB.
// Tasks share a large file, even if its cells hold line ends.
func ReadCSV[T any](opts CSVOptions) Input[T] { return csvFormat[T]{table.Options(opts)} }

// WriteCSV writes a struct, as [ReadCSV] reads it, or a []string as each row.
// Every part has the header, and a single file has it once.
func WriteCSV[T any](opts CSVOptions) Output[T] { return csvFormat[T]{table.Options(opts)} }

type csvFormat[T any] struct{ opts table.Options }

var errHeaderInTopic = Permanent(errors.New("each run reads another stretch of the topic, so there is no header to go by; use JSON Lines or CSVOptions.NoHeader, or leave out --header"))

func (f csvFormat[T]) Read(t *Task, s *Split, yield func(T) error) error {
	decoder, err := table.NewDecoder[T](f.opts, t.Warn)
	if err != nil {
		return Permanent(err)
	}
	if s.split.Resumes() && !f.opts.NoHeader {
		return errHeaderInTopic
	}
	if err := decoder.In(s.File); err != nil {
		return Permanent(err)
	}
	layout, err := s.split.Input().Table(decoder.Hints())
	if err == nil {
		err = decoder.Use(layout)
	}
	if headerErr, ok := errors.AsType[*table.HeaderError](err); ok {
		s.AtLine(headerErr.Line)
		return Permanent(err)
	} else if err != nil {
		return err
	}

	// The bundled jobs take rows as they are, with the header, and records one by one with their IDs.
	header, asIs := any(&layout.Header).(T)
	if asIs && (s.Start == 0 || s.split.FedAgain()) && layout.Header.Header {
		s.AtLine(layout.Header.Line)
		if err := yield(header); err != nil {
			return err
		}
	}
	singleLine := f.opts.SingleLine || asIs && s.split.Input().Kind == format.Records
	rows := &table.Joiner{Layout: layout, SingleLine: singleLine, KeepEnds: f.opts.KeepLineEnds, Warn: t.Warn}
	rows.Yield = func(row *table.Row) error {
		if row.Fatal {
			return Permanent(row.Flaw)
		}
		switch record, ok, err := decoder.Decode(row); {
		case err != nil:
			return s.BadRecord(err)
		case ok:
			return yield(record)
		}
		return nil
	}
	if err := s.split.Rows(rows, !singleLine && !asIs); err != nil || decoder.EmptyRows == 0 {
		return err
	}
	t.Count("empty_rows", decoder.EmptyRows)
	t.Warn("rows whose cells are all empty were left out, and counted as empty_rows; CSVOptions.KeepEmptyRows or --keep-empty-rows keeps them")
	return nil
}

func (f csvFormat[T]) Extension() string {
	if f.opts.Separator == '\t' || f.opts.LongSeparator == "\t" {
		return ".tsv"
	}
	return ".csv"
}

func (f csvFormat[T]) NewWriter(_ *Task, w io.Writer) (Writer[T], error) {
	rows, err := table.NewWriter[T](f.opts, w)
	if err != nil {
		return nil, Permanent(err)
	}
	return rows, rows.WriteHeader()
}

func (f csvFormat[T]) NewCheck() func(T) error {
	rows, err := table.NewWriter[T](f.opts, io.Discard)
	if err != nil {
		return nil // NewWriter reports it
	}
	return rows.Write
}

func (f csvFormat[T]) Concat(w io.Writer, parts iter.Seq2[*io.SectionReader, error]) error {
	rows, err := table.NewWriter[T](f.opts, w)
	if err != nil {
		return err
	}
	return rows.Concat(parts)
}
