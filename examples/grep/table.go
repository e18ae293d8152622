package grep

import (
	"errors"
	"fmt"
	"iter"
	"math"
	"strings"

	"github.com/gfskit/gfskit/internal/format/table"
	"github.com/gfskit/gfskit/internal/format/text"
	"github.com/gfskit/gfskit/mapreduce"
)

// A rowOutput writes cells, as those of `gfs run grep --header --format` do. It gets each row with the dialect of its own file.
type rowOutput interface {
	Rows() mapreduce.Output[table.Row]
	// CutsCells reports false for a separator whose rows are written as they are.
	CutsCells(separator string) bool
}

// tableJob has a shuffle, since only a task that sees all the headers can compare them, and write one.
func (p Params) tableJob(output mapreduce.Output[string]) mapreduce.Program {
	s := &sifter{matcher: matcher{Params: p}}
	if cells, ok := output.(rowOutput); ok {
		s.cutsCells = cells.CutsCells
		return siftJob(s, cells.Rows(), func(row table.Row) table.Row { return row })
	}
	return siftJob(s, output, func(row table.Row) string { return row.Text })
}

func siftJob[Out any](s *sifter, output mapreduce.Output[Out], record func(table.Row) Out) mapreduce.Program {
	return &mapreduce.Job[*table.Row, place, shuffled, Out]{
		Input:    tables{s.Params},
		MapSetup: func(*mapreduce.Task, func(place, shuffled)) error { return s.compile() },
		Map:      s.mapRow,
		ReduceSetup: func(*mapreduce.Task, func(Out)) error {
			s.header, s.headed = nil, false
			return nil
		},
		Reduce: func(_ *mapreduce.Task, at place, rows iter.Seq[shuffled], emit func(Out)) error {
			for row := range rows { // a place has one
				if !at.Body {
					return s.addHeader(row)
				}
				if s.header == nil {
					return errNoHeader
				}
				if !s.headed {
					emit(record(s.takeHeader()))
				}
				emit(record(table.Row{Text: row.Text, Dialect: s.decode(row.Dialect)}))
			}
			return nil
		},
		ReduceCleanup: func(_ *mapreduce.Task, emit func(Out)) error {
			if s.header != nil && !s.headed && !s.OmitLoneHeader {
				emit(record(s.takeHeader()))
			}
			return nil
		},
		Limit:  math.MaxInt, // any limit makes one partition
		Output: output,
	}
}

var errNoHeader = mapreduce.Permanent(errors.New("the input has rows but no header, as bad records do with --raw; leave out --raw"))

// A place sorts the headers first, and then the rows in the order of the input.
type place struct {
	Body      bool
	Task, Row int
}

// shuffled is a row on its way. Only a header has a File, and a raw row has no Dialect.
type shuffled struct{ Text, Dialect, File string }

type sifter struct {
	matcher
	cutsCells func(separator string) bool // nil if the output takes lines
	emitted   int

	dialect *table.Dialect // the last to be encoded or decoded
	encoded string

	header     *table.Row // the first file's
	headerFile string
	marked     bool // some header came with a byte-order mark
	headed     bool // the header has been written
}

func (s *sifter) mapRow(t *mapreduce.Task, row *table.Row, emit func(place, shuffled)) error {
	file := ""
	if row.Header {
		file = t.Position().File
	} else if !s.selects(row.Text) {
		return nil
	} else if err := s.checkCells(t, row); err != nil {
		return mapreduce.Permanent(err)
	}
	s.emitted++
	emit(place{!row.Header, t.Info().Index, s.emitted}, shuffled{row.Text, s.encode(row.Dialect), file})
	return nil
}

// checkCells lets a malformed row pass if it is written as it is.
func (s *sifter) checkCells(t *mapreduce.Task, row *table.Row) error {
	cut := !s.Raw && s.cutsCells != nil && s.cutsCells(row.Dialect.Separator)
	switch named := max(row.Named, 1); {
	case row.Flaw != nil && cut:
		return row.Flaw
	case row.Flaw != nil:
		t.Warn("some rows were written as they are, although " + row.Flaw.Error())
	case cut && table.Used(row.Cells) > named:
		return fmt.Errorf("the row %.200q has %d cells, but the header names %d; correct it, or use --format text", row.Text, len(row.Cells), named)
	}
	return nil
}

func (s *sifter) encode(dialect *table.Dialect) string {
	if dialect == nil {
		return ""
	}
	if dialect != s.dialect {
		s.dialect, s.encoded = dialect, dialect.Encode()
	}
	return s.encoded
}

// decode gives a raw row the dialect of the headers, which came before it.
func (s *sifter) decode(encoded string) *table.Dialect {
	if encoded != "" && encoded != s.encoded {
		s.dialect, s.encoded = table.DecodeDialect(encoded), encoded
	}
	return s.dialect
}

// addHeader keeps the first, and checks that each other agrees with it.
func (s *sifter) addHeader(from shuffled) error {
	row := &table.Row{Text: from.Text, Dialect: s.decode(from.Dialect), Header: true}
	if !s.Raw && strings.HasPrefix(row.Text, text.BOM) {
		row.Text, s.marked = row.Text[len(text.BOM):], true
	}
	row.Cells, _ = row.Dialect.Cells(row.Text)
	if s.header == nil {
		s.header, s.headerFile = row, from.File
	}
	if s.Raw && row.Text != s.header.Text || !table.SameHeader(s.header, row) {
		return mapreduce.Permanent(fmt.Errorf("%s has the header %.200q, but %s has %.200q; --header needs the same columns in every file, "+
			"whereas 'gfs run select' finds them by name", from.File, row.Text, s.headerFile, s.header.Text))
	}
	return nil
}

func (s *sifter) takeHeader() table.Row {
	header := *s.header
	if s.marked {
		header.Text = text.BOM + header.Text
	}
	s.headed = true
	return header
}
