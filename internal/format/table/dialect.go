package table

import (
	"errors"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Quoting says what a quote at the start of a cell means.
type Quoting string

// The ways of quoting. Users can ask for the first three.
const (
	// Doubled is RFC 4180: a quote within a quoted cell is written twice.
	Doubled Quoting = "double"
	// Backslash is Spark's way: there, a quote and a backslash follow a backslash.
	Backslash Quoting = "backslash"
	// NoQuotes takes a quote for text, as Hive does.
	NoQuotes Quoting = "none"
	// Loose is for TSV, which some programs quote and others do not. It is Doubled, but a
	// quote is text if more follows the closing one, or if it would hide the tabs or the rows of a table.
	Loose Quoting = "loose"
)

// A Dialect says how a row is cut into cells.
type Dialect struct {
	// Separator is empty if a row is one cell.
	Separator string
	Quotes    Quoting
	// Padded says that the spaces after a separator are no part of a cell.
	Padded bool
}

const quotesAdvice = "; set CSVOptions.Quotes or --quotes to none if quotes are plain text here"

var (
	errAfterQuote = errors.New("text follows the quote that closes a cell; a quote inside a quoted cell must be doubled" + quotesAdvice)
	errBackslash  = errors.New(`text follows the quote that closes a cell; if \" is a quote inside a cell, as Spark writes it, set CSVOptions.Quotes or --quotes to backslash`)
)

// Cells cuts a whole row. If the row has a flaw, its malformed cells are left as they are.
func (d *Dialect) Cells(row string) (cells []string, flaw error) {
	cells, open, flaw := d.cut(nil, row, false)
	if open {
		flaw = errOpenAtEnd
	}
	return cells, flaw
}

// cut appends the cells of a line, which starts within a quoted cell if inside is set. If it ends
// within one, the row is open, and goes on in the next line. A flaw ends the row with this line.
// This is all that decides where rows end, and it looks at no other line.
func (d *Dialect) cut(cells []string, line string, inside bool) (_ []string, open bool, flaw error) {
	for more := true; more; inside = false {
		body, quoted := line, inside
		if !inside {
			cells, line, quoted = d.cutPlain(cells, line)
			if !quoted {
				return append(cells, line), false, flaw
			}
			body, quoted = d.opening(line)
		}
		var cell string
		if quoted {
			content, rest, closed := d.closing(body)
			rest, atEnd := d.endOfCell(rest)
			switch {
			case closed && atEnd:
				cells = append(cells, d.unescape(content))
				line, more = strings.CutPrefix(rest, d.Separator)
				more = more && rest != ""
				continue
			case !inside && line[0] != '"': // after spaces, only a sound cell counts as quoted
			case !closed:
				return append(cells, line), flaw == nil, flaw
			case inside:
				return cells, false, d.explainQuote(content + `"`)
			case d.Quotes != Loose && flaw == nil:
				flaw = d.explainQuote(content + `"`)
			}
		}
		cell, line, more = d.cutBare(line)
		cells = append(cells, cell)
	}
	return cells, false, flaw
}

// missesEscape reports whether text has a \" that this dialect does not take for a quote within a cell.
func (d *Dialect) missesEscape(text string) bool {
	return d.Quotes != Backslash && strings.Contains(text, `\"`)
}

func (d *Dialect) explainQuote(text string) error {
	if d.missesEscape(text) {
		return errBackslash
	}
	return errAfterQuote
}

func (d *Dialect) cutBare(line string) (cell, rest string, more bool) {
	if d.Separator == "" {
		return line, "", false
	}
	return strings.Cut(line, d.Separator)
}

func (d *Dialect) unpad(line string) string {
	if !d.Padded {
		return line
	}
	return strings.TrimLeftFunc(line, unicode.IsSpace)
}

// spaced reports whether spaces may stand around the quotes of a cell, as people type them.
func (d *Dialect) spaced() bool { return d.Quotes != Loose && !strings.HasPrefix(d.Separator, " ") }

// opening returns what follows the quote that starts a cell.
func (d *Dialect) opening(line string) (body string, quoted bool) {
	if line != "" && line[0] == ' ' && d.spaced() {
		line = strings.TrimLeft(line, " ")
	}
	return strings.CutPrefix(line, `"`)
}

// closing cuts at the quote that ends a cell.
func (d *Dialect) closing(body string) (content, rest string, closed bool) {
	for at := 0; at < len(body); at += 2 {
		next := strings.IndexByte(body[at:], '"')
		if next < 0 {
			break
		}
		if d.Quotes == Backslash {
			if escape := strings.IndexByte(body[at:at+next], '\\'); escape >= 0 {
				at += escape
				continue
			}
		}
		at += next
		if !strings.HasPrefix(body[at+1:], `"`) {
			return body[:at], body[at+1:], true
		}
	}
	return body, "", false
}

// endOfCell reports whether a separator or nothing follows a closing quote, and returns that.
func (d *Dialect) endOfCell(rest string) (string, bool) {
	if rest != "" && rest[0] == ' ' && d.spaced() {
		rest = strings.TrimLeft(rest, " ")
	}
	return rest, rest == "" || d.Separator != "" && strings.HasPrefix(rest, d.Separator)
}

var unescapeBackslashes = strings.NewReplacer(`\"`, `"`, `\\`, `\`, `""`, `"`)

func (d *Dialect) unescape(content string) string {
	if d.Quotes == Backslash && strings.ContainsAny(content, `\"`) {
		return unescapeBackslashes.Replace(content)
	}
	if strings.IndexByte(content, '"') < 0 {
		return content
	}
	return strings.ReplaceAll(content, `""`, `"`)
}

// AppendCell appends a cell, in quotes if it needs them or if quoted is set. With
// NoQuotes it is appended as it is, which only a cell that [Dialect.Holds] survives.
func (d *Dialect) AppendCell(row []byte, cell string, quoted bool) []byte {
	if d.Quotes == NoQuotes || !quoted && d.Holds(cell) && strings.IndexByte(cell, '"') < 0 {
		return append(row, cell...)
	}
	row = append(row, '"')
	for i := range len(cell) {
		switch c := cell[i]; {
		case d.Quotes == Backslash && (c == '"' || c == '\\'):
			row = append(row, '\\')
		case c == '"':
			row = append(row, '"')
		}
		row = append(row, cell[i])
	}
	return append(row, '"')
}

// Holds reports whether a cell has no line end, and nothing that would be taken for a separator.
func (d *Dialect) Holds(cell string) bool {
	if strings.IndexByte(cell, '\n') >= 0 || strings.IndexByte(cell, '\r') >= 0 {
		return false
	}
	if len(d.Separator) > 1 { // the cell's end and a separator's start can make one too
		return strings.Index(cell+d.Separator, d.Separator) == len(cell)
	}
	return d.Separator == "" || !strings.Contains(cell, d.Separator)
}

// Join returns a row of cells, without a line end.
func (d *Dialect) Join(cells []string) string {
	var row []byte
	for i, cell := range cells {
		if i > 0 {
			row = append(row, d.Separator...)
		}
		row = d.AppendCell(row, cell, false)
	}
	return string(row)
}

// IsBlank reports whether a cell has only spaces, or the end-of-file mark of a DOS file that another was appended to.
func IsBlank(cell string) bool {
	if cell != "" && cell[0] > ' ' && cell[0] < utf8.RuneSelf {
		return false
	}
	cell = strings.TrimSpace(cell)
	return cell == "" || cell == "\x1a"
}

// Used counts cells, without the blank ones at the end.
func Used(cells []string) int {
	n := len(cells)
	for n > 0 && IsBlank(cells[n-1]) {
		n--
	}
	return n
}
