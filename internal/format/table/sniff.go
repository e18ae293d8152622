package table

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// The dialect and the header are looked for in this much of a file.
const (
	topLines = 100
	topBytes = 1 << 20
)

// hiveSeparator is the separator of Hive's default tables, which have no quoting and write null as \N.
const hiveSeparator = "\x01"

// anySeparator has those that are detected.
const anySeparator = ",;\t|" + hiveSeparator

var separators = strings.Split(anySeparator, "")

// A Top is the first lines of a file.
type Top struct {
	lines         []string
	offsets       []int64
	filled, bytes int
}

// Add takes the next line, and reports whether more are wanted. Of the last that it wants, it keeps only the offset.
func (t *Top) Add(line string, offset int64) bool {
	t.offsets = append(t.offsets, offset)
	if t.filled >= topLines || t.bytes >= topBytes {
		return false
	}
	t.lines, t.bytes = append(t.lines, line), t.bytes+len(line)+1
	if !IsBlank(line) {
		t.filled++
	}
	return true
}

// whole reports whether the file has no further line.
func (t Top) whole() bool { return len(t.offsets) == len(t.lines) }

// Hints are what is known of a table apart from its lines. All may be left out.
type Hints struct {
	Separator string
	// Likely is the separator to prefer if several fit equally.
	Likely   string
	Quotes   Quoting
	NoHeader bool
	// Names are columns that the header should have.
	Names []string
	// Cautious is for a reader that passes rows on as they are, and so loses nothing by a
	// title that it keeps. A word or two above rows of text is then the header of one column.
	Cautious bool
}

// A Layout is a table's dialect and header.
type Layout struct {
	Dialect
	// Header has no cells if there is none, or if the file is empty.
	Header Row
	// Width is the cells of the header, or else of most rows.
	Width int
	// Columns counts those of the header's cells that have a name, or something below them.
	Columns int
	// HeaderOffset is that of the last line above the rows, or -1.
	HeaderOffset int64
	// BodyOffset is that of the next line, or -1 if the file has none.
	BodyOffset int64
	// Titled says that text above the header is left out.
	Titled bool
	// Other is a separator that fits the file, if the one that was given is not in its first row.
	Other string
	// Doubt is set if the file can be read in another way too. The layout then leaves nothing out.
	Doubt *HeaderError

	above []int64 // the offsets of the lines above the rows
}

// A HeaderError says why a file's header cannot be used.
type HeaderError struct {
	Line   int64
	Reason string
}

func (e *HeaderError) Error() string { return e.Reason }

func (r *Row) errorf(format string, args ...any) *HeaderError {
	return &HeaderError{r.Line, fmt.Sprintf(format, args...)}
}

// Sniff decides a table's layout. The separator is the one under which the header has the most of the
// wanted names, or else the one that makes the most rows alike.
func Sniff(top Top, hints Hints) (*Layout, error) {
	declared, skipped := top.declaredSeparator()
	hints.Separator = cmp.Or(declared, hints.Separator)
	var trials []trial
	for _, separator := range hints.candidates() {
		trials = append(trials, top.try(hints.dialect(separator), skipped, hints.Quotes == ""))
	}
	layout := &Layout{}
	var chosen trial
	if len(hints.Names) > 0 && !hints.NoHeader {
		chosen = byNames(trials, hints.Names)
	} else {
		chosen, layout.Doubt = byShape(trials, hints.Likely)
	}
	layout.Dialect = chosen.dialect
	_, layout.Width = chosen.shape()
	switch {
	case hints.NoHeader:
		layout.skip(top, skipped)
	case len(chosen.rows) > 0 && !errors.Is(chosen.rows[chosen.header].Flaw, errOpenAtEnd):
		if len(hints.Names) == 0 {
			layout.Doubt = cmp.Or(chosen.passTitle(hints), layout.Doubt)
		}
		layout.takeHeader(top, chosen, skipped)
		if hints.Separator != "" && len(chosen.rows[0].Cells) == 1 {
			layout.Other = top.fittingSeparator(skipped)
		}
	case top.whole() && !slices.ContainsFunc(top.lines[skipped:], hasText):
		layout.skip(top, len(top.lines))
	default:
		return nil, &HeaderError{int64(skipped + 1), "there is no header at the top of the file; a quote in it may be misplaced or not closed"}
	}
	return layout, nil
}

// fittingSeparator returns one under which the first row is as wide as the rows below it, or "".
func (t Top) fittingSeparator(skipped int) string {
	for _, separator := range separators {
		other := t.try(Hints{}.dialect(separator), skipped, true)
		if votes, cells := other.shape(); 2*votes > len(other.rows) && len(other.rows[0].Cells) == cells {
			return separator
		}
	}
	return ""
}

// SniffHeader decides a dialect from a header alone. If that is one cell, there is no separator unless one is given.
func SniffHeader(header string, hints Hints) *Dialect {
	var top Top
	top.Add(header, 0)
	layout, err := Sniff(top, hints)
	if err != nil || len(layout.Header.Cells) < 2 {
		dialect := hints.dialect(hints.Separator)
		return &dialect
	}
	return &layout.Dialect
}

// MayGoOn reports whether a line would end within quotes, under any separator that is detected.
func MayGoOn(line string) bool {
	return strings.Count(line, `"`)%2 == 1 && slices.ContainsFunc(separators, func(separator string) bool {
		_, open, _ := (&Dialect{Separator: separator, Quotes: Doubled}).cut(nil, line, false)
		return open
	})
}

func hasText(line string) bool { return strings.Trim(line, ",;|\" \t") != "" }

func (l *Layout) skip(top Top, lines int) {
	l.above, l.HeaderOffset, l.BodyOffset = top.offsets[:lines], -1, -1
	if lines > 0 {
		l.HeaderOffset = top.offsets[lines-1]
	}
	if lines < len(top.offsets) {
		l.BodyOffset = top.offsets[lines]
	}
}

func (l *Layout) takeHeader(top Top, chosen trial, skipped int) {
	header := chosen.rows[chosen.header]
	l.skip(top, header.last)
	l.Header, l.Width, l.Columns = header.Row, len(header.Cells), Used(header.Cells)
	l.Header.Header, l.Header.Dialect = true, &l.Dialect
	l.Titled = slices.ContainsFunc(top.lines[skipped:header.Line-1], hasText)
	l.Padded = isPadded(header.Cells, l.Separator)
	for _, row := range chosen.rows[chosen.header+1:] {
		if len(row.Cells) == l.Width {
			l.Columns = max(l.Columns, Used(row.Cells))
		}
	}
}

// isPadded reports whether a header was typed as "a, b, c".
func isPadded(cells []string, separator string) bool {
	return !IsBlank(separator) && len(cells) > 1 &&
		!slices.ContainsFunc(cells[1:], func(cell string) bool { return !strings.HasPrefix(cell, " ") })
}

// declaredSeparator obeys a first line such as "sep=;", and returns how many lines that takes.
func (t Top) declaredSeparator() (separator string, lines int) {
	if len(t.lines) == 0 {
		return "", 0
	}
	// A spreadsheet that saves such a file again quotes the line, and pads it with separators.
	line := []rune(strings.Trim(t.lines[0], `"`))
	if len(line) < 5 || !strings.EqualFold(string(line[:4]), "sep=") {
		return "", 0
	}
	separator = string(line[4])
	if !ValidSeparator(separator) || strings.Trim(string(line[5:]), " "+separator) != "" {
		return "", 0
	}
	return separator, 1
}

func (h Hints) candidates() []string {
	if h.Separator != "" {
		return []string{h.Separator}
	}
	return separators
}

func (h Hints) dialect(separator string) Dialect {
	usual := Doubled
	switch {
	case separator == hiveSeparator && h.Separator == "":
		usual = NoQuotes
	case separator == hiveSeparator || separator == "\t":
		usual = Loose
	}
	return Dialect{Separator: separator, Quotes: cmp.Or(h.Quotes, usual)}
}
