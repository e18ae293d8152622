package merge

import (
	"cmp"
	"fmt"
	"strings"
	"unicode/utf8"
)

const (
	blanks = " \t"
	// anySeparator adds the bar, which is too common in text to end a cell unless the header shows it.
	anySeparator = ",;\t|"
)

// separators are the characters that may end a cell of a table.
func (p Params) separators() string { return cmp.Or(p.Separator, ",;\t") }

// keyOf returns what a line sorts by. A doubt says why that may not be what the user meant.
func (p Params) keyOf(line string, semicolons bool) (key, doubt string, err error) {
	if p.Key > 0 {
		var found bool
		if key, found = p.field(line); !found && !p.Raw && line != "" {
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
	n, ok, err := parseNumber(key, p.Key > 0 && p.Separator != "", semicolons)
	if !ok && key != "" {
		doubt = "keys that are not plain numbers were sorted by the number they start with, or as 0; check --key, --separator and --header"
	}
	return n.key(), doubt, err
}

func (p Params) field(line string) (field string, found bool) {
	more := true
	for range p.Key {
		switch {
		case !more:
			return "", false
		case p.Separator == "":
			field, line, more = cutAtBlank(line)
		case p.Raw:
			field, line, more = strings.Cut(line, p.Separator)
		default:
			field, line, more, _ = cutCell(line, p.Separator)
		}
	}
	if !p.Raw {
		field = strings.TrimSpace(field)
	}
	return field, true
}

// Cells returns the separator of a table with that header, and a function that cuts
// its lines into cells. With no separator, a line is one cell.
func (p Params) Cells(header string) (separator string, split func(line string) []string) {
	p = p.implied()
	separator = cmp.Or(p.Separator, commonestSeparator(header))
	cutAt := cmp.Or(separator, "\n")
	return separator, func(line string) (cells []string) {
		if p.Raw {
			return strings.Split(line, cutAt)
		}
		for more := true; more; {
			var cell string
			cell, line, more, _ = cutCell(line, cutAt)
			cells = append(cells, cell)
		}
		return cells
	}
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

// cutCell takes the first cell off a line of CSV. It is open if its quotes are not closed.
func cutCell(line, separators string) (cell, rest string, more, open bool) {
	if quoted, ok := strings.CutPrefix(strings.TrimLeft(line, " "), `"`); ok && separators != " " {
		for end := 0; ; end += 2 {
			i := strings.IndexByte(quoted[end:], '"')
			if i < 0 {
				return quoted, "", false, true
			}
			if end += i; !strings.HasPrefix(quoted[end:], `""`) {
				cell, line = strings.ReplaceAll(quoted[:end], `""`, `"`), quoted[end+1:]
				break
			}
		}
	}
	end := strings.IndexAny(line, separators)
	if end < 0 {
		return cell + line, "", false, false
	}
	_, size := utf8.DecodeRuneInString(line[end:])
	return cell + line[:end], line[end+size:], true, false
}

func endsInQuotes(line, separators string) (open bool) {
	for more := strings.Contains(line, `"`); more; {
		_, line, more, open = cutCell(line, separators)
	}
	return open
}
