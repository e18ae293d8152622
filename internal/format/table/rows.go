package table

import (
	"bufio"
	"encoding/csv"
	"errors"
	"strings"
	"unicode"
)

const maxRowBytes = 64 << 20

// ErrLongRow is for a row whose end was not reached.
var ErrLongRow = errors.New("the row is longer than the limit of 64MiB; a quote in it may not be closed")

var errAfterQuote = errors.New("text follows the quote that closes a cell; a quote inside a quoted cell must be doubled")

// A splitter cuts lines into cells. It finds the end of each row itself, since
// encoding/csv has no limit on one, and either refuses a quote inside a bare
// cell, as in 5" disk, or lets one that is never closed swallow the file.
type splitter struct {
	separator string
	padded    bool // a space follows each separator

	pending strings.Builder // the lines of a row that is still in quotes
	cells   []string
	buffer  bufio.Reader
}

// feed returns nil if the row goes on in the next line. The cells are valid until the next call.
func (s *splitter) feed(line string) ([]string, error) {
	if !s.inRow() && !strings.Contains(line, `"`) {
		s.cells = s.cells[:0]
		for cell := range strings.SplitSeq(line, s.separator) {
			s.cells = append(s.cells, s.unpad(cell))
		}
		return s.cells, nil
	}
	open, err := s.endsInQuotes(line, s.inRow())
	if err != nil {
		s.pending.Reset()
		return nil, err
	}
	if s.pending.Len()+len(line) > maxRowBytes {
		s.pending.Reset()
		return nil, ErrLongRow
	}
	if open {
		s.pending.WriteString(line)
		s.pending.WriteByte('\n')
		return nil, nil
	}
	s.buffer.Reset(strings.NewReader(s.pending.String() + line))
	s.pending.Reset()
	r := csv.NewReader(&s.buffer)
	r.Comma, r.LazyQuotes, r.TrimLeadingSpace = []rune(s.separator)[0], true, s.padded
	return r.Read()
}

func (s *splitter) inRow() bool { return s.pending.Len() > 0 }

func (s *splitter) unpad(cell string) string {
	if s.padded {
		return strings.TrimLeftFunc(cell, unicode.IsSpace)
	}
	return cell
}

func (s *splitter) endsInQuotes(line string, quoted bool) (bool, error) {
	for found := true; found; {
		if !quoted {
			if line, quoted = strings.CutPrefix(s.unpad(line), `"`); !quoted {
				_, line, found = strings.Cut(line, s.separator)
			}
			continue
		}
		_, line, found = strings.Cut(line, `"`)
		switch {
		case !found:
		case strings.HasPrefix(line, `"`):
			line = line[1:]
		case line == "" || strings.HasPrefix(line, s.separator):
			quoted = false
		default:
			return false, errAfterQuote
		}
	}
	return quoted, nil
}

// isBlank counts the end-of-file mark of DOS as a space.
func isBlank(cell string) bool {
	return !strings.ContainsFunc(cell, func(r rune) bool { return r != '\x1a' && !unicode.IsSpace(r) })
}

// width counts cells, without the blank ones at the end.
func width(cells []string) int {
	n := len(cells)
	for n > 0 && isBlank(cells[n-1]) {
		n--
	}
	return n
}
