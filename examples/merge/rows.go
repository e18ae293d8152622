package merge

import (
	"encoding/csv"
	"errors"
	"strings"
	"unicode/utf8"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/recordio"
)

const maxRowBytes = 64 << 20

var (
	errTornRow = errors.New("a quoted cell goes on past the end of the line, where this task cannot follow it; " +
		"close the quote, or name the header's --columns so that one task reads the whole file")
	errStrayQuote = errors.New("a quote in this row is not closed where a cell ends; correct it, or use --raw to sort lines regardless")
)

// A rowReader joins the lines of a row whose quoted cells hold line ends. Only a
// file's first split can: any other may have begun inside such a cell. The split
// in which that cell opens then fails, so no row is ever torn.
type rowReader struct {
	task       *mapreduce.Task
	split      *mapreduce.Split
	separators string // empty if lines are not a table's

	read, line int64           // the lines so far, and the first of the current row
	open       strings.Builder // a row that is still within quotes
}

func (r *rowReader) each(yield func(row string) error) error {
	err := mapreduce.ReadLines().Read(r.task, r.split, func(line string) error {
		if r.read++; r.open.Len() > 0 {
			return r.extend(line, yield)
		}
		switch r.line = r.read; {
		case r.separators == "" || !endsInQuotes(line, r.separators):
			return yield(line)
		case r.inRecord():
			return r.bad(errStrayQuote)
		case r.split.Start > 0:
			return mapreduce.Permanent(errTornRow)
		}
		r.open.WriteString(line)
		return nil
	})
	if err == nil && r.open.Len() > 0 {
		return r.fail(errTornRow)
	}
	return err
}

func (r *rowReader) extend(line string, yield func(string) error) error {
	r.open.WriteString("\n" + line)
	if r.open.Len() > maxRowBytes {
		return r.fail(errors.New("the row is longer than the limit of 64MiB; a quote in it may not be closed"))
	}
	if endsInQuotes(`"`+line, r.separators) {
		return nil
	}
	row := r.open.String()
	r.open.Reset()
	// Strictly, or a stray quote would join all the rows up to the next one.
	strict := csv.NewReader(strings.NewReader(row))
	strict.Comma, _ = utf8.DecodeRuneInString(r.separators)
	strict.TrimLeadingSpace = strict.Comma != '\t'
	if _, err := strict.Read(); err != nil {
		return r.fail(errStrayQuote)
	}
	return yield(row)
}

func (r *rowReader) inRecord() bool { return r.task.Position().ID != (recordio.ID{}) }

func (r *rowReader) bad(cause error) error {
	if r.split.Start == 0 && !r.inRecord() { // no other split knows its lines' numbers
		r.split.AtLine(r.line)
	}
	return r.split.BadRecord(cause)
}

// fail is for a row that cannot be skipped, since the next cannot be found.
func (r *rowReader) fail(cause error) error {
	r.split.AtLine(r.line)
	return mapreduce.Permanent(cause)
}
