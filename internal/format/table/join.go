package table

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
)

// MaxRow is the limit on a row's bytes.
const MaxRow = 64 << 20

var (
	errNotClosed  = errors.New("a quote in this row is not closed" + quotesAdvice)
	errSingleLine = errors.New("a quoted cell goes on past the end of the line, which CSVOptions.SingleLine forbids")
	errOpenAtEnd  = errors.New("a quote in this row is not closed before the end of the file" + quotesAdvice)
	errLongRow    = errors.New("the row is longer than the limit of 64MiB; a quote in it may not be closed")
)

// ErrInRecord is the flaw of a record that ends within quotes.
var ErrInRecord = errors.New("a quote in this record is not closed")

// A Row is a row as its file has it.
type Row struct {
	// Text has the line ends within the row, but not the last.
	Text    string
	Cells   []string
	Dialect *Dialect
	// Flaw says why the cells may not be the ones that were meant.
	Flaw error
	// Fatal says that the flaw cannot be passed over, since the next row cannot be found.
	// The row then has a Text only if that is all the rest of the file, and no other span has any of it.
	Fatal bool
	// Header is set for the row that names the columns.
	Header bool
	// Offset is that of the row's first line, and Line its number among those that were given, from 1.
	Offset, Line int64
}

// A Joiner makes rows of a span's lines.
type Joiner struct {
	Layout *Layout
	// SingleLine makes a flaw of a cell that is open at the end of its line. Records says that lines are records.
	SingleLine, Records bool
	// KeepEnds says that lines come with their ends, which cells then keep. Otherwise those become LF.
	KeepEnds bool
	// Foreign says that the next line lies within a row of an earlier span.
	Foreign bool
	// Whole says that no other span shares the file.
	Whole bool
	// Warn may be nil.
	Warn func(message string)
	// Yield gets each row. The row and its slice of cells are valid until it returns; their strings are for ever.
	Yield func(*Row) error

	lines, skip int64 // so far, and before the body
	row         Row
	pending     strings.Builder // the lines of a row that is open
}

// Begin says at which offset the span starts, and so how much of the header is in it.
func (j *Joiner) Begin(start int64) {
	for _, offset := range j.Layout.above {
		if offset >= start {
			j.skip++
		}
	}
	j.row.Dialect = &j.Layout.Dialect
}

// InRow reports whether a row of this span is open.
func (j *Joiner) InRow() bool { return j.pending.Len() > 0 }

// Add takes the next line.
func (j *Joiner) Add(line string, offset int64) error {
	j.lines++
	if j.lines <= j.skip {
		return nil
	}
	end := "\n"
	if j.KeepEnds && !j.Records {
		whole := line
		line = strings.TrimRight(line, "\r\n")
		end = whole[len(line):]
	}
	row, inside := &j.row, j.InRow()
	var open bool
	row.Cells, open, row.Flaw = row.Dialect.cut(row.Cells[:0], line, inside || j.Foreign)
	switch {
	case j.Foreign:
		j.Foreign = open
		return nil
	case !inside:
		row.Text, row.Offset, row.Line = line, offset, j.lines
	case max(offset-row.Offset, int64(j.pending.Len()))+int64(len(line)) > MaxRow:
		return j.giveUp(errLongRow)
	}
	switch {
	case open && j.SingleLine && j.Records:
		row.Flaw = ErrInRecord
	case open && j.SingleLine:
		row.Flaw = errSingleLine
	case open:
		j.pending.WriteString(line)
		j.pending.WriteString(end)
		return nil
	case inside:
		j.complete(line)
	}
	return j.yield(row)
}

func (j *Joiner) yield(row *Row) error {
	if row.Dialect.Quotes == Loose && !j.Records {
		return j.yieldLoose(row)
	}
	return j.Yield(row)
}

// complete makes the row of the pending lines and its last.
func (j *Joiner) complete(line string) {
	j.pending.WriteString(line)
	row := &j.row
	row.Text = j.pending.String()
	j.pending.Reset()
	if row.Flaw != nil && row.Dialect.Quotes != Backslash && strings.Contains(row.Text, `\"`) {
		row.Flaw = errBackslash
	}
	if row.Flaw != nil {
		row.Flaw = fmt.Errorf("a quote in this row is not closed where a cell ends, which makes one row of %d lines: %w", j.lines-row.Line+1, row.Flaw)
	}
	row.Cells, _ = row.Dialect.Cells(row.Text)
}

// Close comes after the last line.
func (j *Joiner) Close() error {
	if !j.InRow() {
		return nil
	}
	row := &j.row
	row.Flaw, row.Fatal = errOpenAtEnd, j.lines > row.Line // to skip it would lose the rest of the file
	if row.Dialect.Quotes != Backslash && strings.Contains(j.pending.String(), `\"`) {
		row.Flaw = fmt.Errorf(`%w, or to backslash if \" is a quote inside a cell`, errOpenAtEnd)
	}
	if row.Fatal && !j.Whole {
		return j.giveUp(row.Flaw)
	}
	row.Text = strings.TrimRight(j.pending.String(), "\r\n")
	j.pending.Reset()
	return j.yield(row)
}

func (j *Joiner) giveUp(cause error) error {
	j.row.Text, j.row.Flaw, j.row.Fatal = "", cause, true
	return cmp.Or(j.Yield(&j.row), cause)
}
