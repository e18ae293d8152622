package merge

import (
	"fmt"
	"strings"

	"github.com/gfskit/gfskit/internal/format/table"
)

const blanks = " \t"

// keyOf returns what a line sorts by. A doubt says why that may not be what the user meant.
func (p *Params) keyOf(line string, row *table.Row) (key, doubt string, err error) {
	separator := "" // set if the key is a cell
	if p.Key > 0 {
		var found bool
		if row != nil && row.Dialect.Separator != "" {
			separator, found = row.Dialect.Separator, p.Key <= len(row.Cells)
			if found {
				key = row.Cells[p.Key-1]
			}
		} else {
			key, found = p.field(line)
		}
		if !p.Raw {
			key = strings.TrimSpace(key)
		}
		if !found && !p.Raw && line != "" {
			doubt = fmt.Sprintf("lines with no field %d were sorted as if it were empty; check --key, and --separator, which defaults to blanks", p.Key)
		}
	} else if p.Numeric {
		key = line
	}
	switch {
	case !p.Numeric:
		return key, doubt, nil
	case p.Raw:
		n, _ := cutNumber(key)
		return n.key(), "", nil
	}
	n, ok, err := parseNumber(key, separator)
	if !ok && key != "" {
		doubt = "keys that are not plain numbers were sorted by the number they start with, or as 0; check --key, --separator and --header"
	}
	return n.key(), doubt, err
}

// field finds the key of a line, in which a quote means nothing.
func (p *Params) field(line string) (field string, found bool) {
	more := true
	for range p.Key {
		switch {
		case !more:
			return "", false
		case p.Separator == "":
			field, line, more = cutAtBlank(line)
		default:
			field, line, more = strings.Cut(line, p.Separator)
		}
	}
	return field, true
}

// cutAtBlank leaves a field its leading blanks, as sort does.
func cutAtBlank(line string) (field, rest string, more bool) {
	word := strings.TrimLeft(line, blanks)
	if end := strings.IndexAny(word, blanks); end >= 0 {
		end += len(line) - len(word)
		return line[:end], line[end:], true
	}
	return line, "", false
}

// Cells returns the separator of a table with that header, and a function that cuts
// its lines into cells. With no separator, a line is one cell.
func (p Params) Cells(header string) (separator string, split func(line string) []string) {
	dialect := p.implied().dialectOf(header)
	return dialect.Separator, func(line string) []string {
		cells, _ := dialect.Cells(line)
		return cells
	}
}

// dialectOf goes by a header alone.
func (p Params) dialectOf(header string) *table.Dialect {
	hints := table.Hints{Separator: p.Separator, Quotes: table.Quoting(p.Quotes)}
	if p.Raw {
		hints.Quotes = table.NoQuotes
	}
	dialect := table.SniffHeader(header, hints)
	dialect.Padded = dialect.Padded && !p.Raw
	return dialect
}
