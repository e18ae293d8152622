package table

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
)

// MaxRow is the limit on a row's bytes.
const MaxRow = 64 << 20

// The flaws of a row that ends within quotes.
var (
	errOpenAtEnd  = errors.New("a quote in this row is not closed before the end of the file" + quotesAdvice)
	errInRecord   = errors.New("a quote in this record is not closed")
	errSingleLine = errors.New("a quoted cell goes on past the end of the line, which CSVOptions.SingleLine forbids")
	errLongRow    = errors.New("the row is longer than the limit of 64MiB; a quote in it may not be closed" + quotesAdvice)
)

// A Row is a row as its file has it.
type Row struct {
	// Text has the line ends within the row, but not the last.
	Text    string
	Cells   []string
	Dialect *Dialect
	// Flaw says why the cells may not be the ones that were meant.
	Flaw error
	// Fatal is set for a row over the limit. It has no text, and the next row cannot be found.
	Fatal bool
	// Header is set for the row that names the columns.
	Header bool
	// Named is how many cells that row has, without the blank ones at its end. A Decoder sets it.
	Named int
	// Offset is that of the row's first line, and Line its number among those that were given, from 1.
	Offset, Line int64
}

// Unclosed reports whether the row's record, or its file, ends within its quotes.
func (r *Row) Unclosed() bool {
	return errors.Is(r.Flaw, errInRecord) || errors.Is(r.Flaw, errOpenAtEnd)
}

var lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")

// Lines returns those of the row's text, without their ends.
func (r *Row) Lines() []string { return strings.Split(lineEnds.Replace(r.Text), "\n") }

// A Joiner makes rows of a span's lines.
//
// A quote that nothing closes before the end of the file is a stray one. Its row ends with its line, and
// has a flaw. So a line within an open cell is only held, until a closing quote or the end shows
// whether it is a row after all. That is so in every span, and a row never depends on where spans are cut.
type Joiner struct {
	Layout *Layout
	// SingleLine makes a flaw of a cell that is open at the end of its line. Records says that lines are records.
	SingleLine, Records bool
	// KeepEnds says that lines come with their ends, which cells then keep. Otherwise those become LF.
	KeepEnds bool
	// Foreign says that the next line lies within an open cell of an earlier span.
	Foreign bool
	// Warn may be nil.
	Warn func(message string)
	// Yield gets each row. The row and its slice of cells are valid until it returns; their strings are for ever.
	Yield func(*Row) error

	lines, skip int64 // so far, and before the body
	end         int64 // of the span
	row         Row

	open       bool            // row is, and is this span's
	text       strings.Builder // its lines so far
	quoted     int             // the length of those up to its last quote
	held       []heldLine      // the lines since the last quote of an open row, if they start within the span
	beforeHeld int64           // the lines before them
}

type heldLine struct {
	text   string
	offset int64
}

// Begin says where the span lies, and so how much of the header is in it.
func (j *Joiner) Begin(start, end int64) {
	for _, offset := range j.Layout.above {
		if offset >= start {
			j.skip++
		}
	}
	j.row.Dialect, j.end = &j.Layout.Dialect, end
}

// WantsMore reports whether lines beyond the span are needed, to end a row of its own or to judge those that it holds.
func (j *Joiner) WantsMore() bool { return j.open || len(j.held) > 0 }

// Add takes the next line.
func (j *Joiner) Add(line string, offset int64) error {
	j.lines++
	if j.lines <= j.skip {
		return nil
	}
	whole, end := line, "\n"
	if j.KeepEnds && !j.Records {
		line = strings.TrimRight(line, "\r\n")
		end = whole[len(line):]
	}
	if j.open || j.Foreign {
		return j.addWithin(line, end, heldLine{whole, offset})
	}
	row := &j.row
	row.Text, row.Offset, row.Line = line, offset, j.lines
	row.Cells, j.open, row.Flaw = row.Dialect.cut(row.Cells[:0], line, false)
	switch {
	case !j.open:
	case !j.SingleLine:
		j.text.WriteString(line + end)
		j.quoted = j.text.Len()
		return nil
	case j.Records:
		j.open, row.Flaw = false, errInRecord
	default:
		j.open, row.Flaw = false, errSingleLine
	}
	return j.yield(row)
}

// addWithin takes a line that starts within an open cell.
func (j *Joiner) addWithin(line, end string, given heldLine) error {
	row := &j.row
	if j.Foreign && len(j.held) == 0 { // its row starts earlier still
		row.Offset, row.Line = given.offset, j.lines
	}
	if max(given.offset-row.Offset, int64(j.text.Len()))+int64(len(line)) > MaxRow {
		row.Text, row.Flaw, row.Fatal = "", errLongRow, true
		return cmp.Or(j.Yield(row), errLongRow)
	}
	if j.open {
		j.text.WriteString(line)
		j.text.WriteString(end)
	}
	if _, _, closes := row.Dialect.closing(line); !closes {
		j.hold(given)
		return nil
	}
	j.held, j.quoted = j.held[:0], j.text.Len()
	var open bool
	row.Cells, open, row.Flaw = row.Dialect.cut(row.Cells[:0], line, true)
	if j.Foreign || open {
		j.Foreign = j.Foreign && open
		return nil
	}
	text := strings.TrimSuffix(j.text.String(), end)
	if row.Flaw != nil {
		row.Flaw = fmt.Errorf("a quote in this row is not closed where a cell ends, which makes one row of %d lines: %w",
			j.lines-row.Line+1, row.Dialect.explainQuote(text))
	}
	return j.yieldJoined(text)
}

func (j *Joiner) hold(line heldLine) {
	if len(j.held) == 0 {
		j.beforeHeld = j.lines - 1
	}
	if line.offset < j.end {
		j.held = append(j.held, line)
	}
}

func (j *Joiner) yieldJoined(text string) error {
	j.open = false
	j.text.Reset()
	row := &j.row
	row.Text = text
	row.Cells, _ = row.Dialect.Cells(text)
	return j.yield(row)
}

func (j *Joiner) yield(row *Row) error {
	if row.Dialect.Quotes == Loose && !j.Records {
		return j.yieldLoose(row)
	}
	return j.Yield(row)
}

// Close comes after the last line. If a cell is still open, the lines that were held are rows.
func (j *Joiner) Close() error {
	if j.open {
		text := strings.TrimRight(j.text.String()[:j.quoted], "\r\n")
		j.row.Flaw = errOpenAtEnd
		if j.row.Dialect.missesEscape(text) {
			j.row.Flaw = fmt.Errorf(`%w, or to backslash if \" is a quote inside a cell`, errOpenAtEnd)
		}
		if err := j.yieldJoined(text); err != nil {
			return err
		}
	}
	// None of them opens a cell, since a quote that did would have closed this one.
	j.Foreign, j.lines = false, j.beforeHeld
	for _, line := range j.held {
		if err := j.Add(line.text, line.offset); err != nil {
			return err
		}
	}
	return nil
}
