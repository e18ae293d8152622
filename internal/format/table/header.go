package table

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// The header and the separator are looked for in this much of a file.
const (
	topLines = 100
	topBytes = 1 << 20
)

// A Top is the first lines of a file.
type Top struct {
	lines         []string
	filled, bytes int
}

// Add takes the next line, and reports whether more are wanted.
func (t *Top) Add(line string) bool {
	t.lines, t.bytes = append(t.lines, line), t.bytes+len(line)+1
	if !isBlank(line) {
		t.filled++
	}
	return t.filled < topLines && t.bytes < topBytes
}

// A HeaderError says why a file's header cannot be used.
type HeaderError struct {
	Line   int
	Reason string
}

func (e *HeaderError) Error() string { return e.Reason }

type row struct {
	cells       []string
	first, last int // lines, from 1
}

func (r row) errorf(format string, args ...any) error {
	return &HeaderError{r.first, fmt.Sprintf(format, args...)}
}

// A reading is the top of a file, as it is with one separator.
type reading struct {
	separator rune
	rows      []row // none is empty
	header    int   // index in rows
}

// readings returns one for each separator that the file may have, and the lines that a sep= takes.
func (t Top) readings(separator rune) (all []reading, skipped int) {
	candidates := []rune{',', ';', '\t', '|'}
	if len(t.lines) > 0 {
		// A spreadsheet that saves such a file again pads the line with separators.
		if line := []rune(strings.Trim(t.lines[0], `"`)); len(line) > 4 && strings.EqualFold(string(line[:4]), "sep=") &&
			validSeparator(line[4]) && strings.Trim(string(line[5:]), " "+string(line[4])) == "" {
			separator, skipped = line[4], 1
		}
	}
	if separator != 0 {
		candidates = []rune{separator}
	}
	for _, candidate := range candidates {
		r, s, first := reading{separator: candidate}, splitter{separator: string(candidate)}, 0
		for i := skipped; i < len(t.lines); i++ {
			if !s.inRow() {
				first = i + 1
			}
			// A row that is malformed is no header, and is reported if it lies below one.
			if cells, _ := s.feed(t.lines[i]); width(cells) > 0 {
				r.rows = append(r.rows, row{slices.Clone(cells), first, i + 1})
			}
		}
		all = append(all, r)
	}
	return all, skipped
}

// byNames finds the row that has the most of the columns; of those the first, and then the widest.
func byNames(readings []reading, columns []column) (best reading) {
	var bestScore []int
	for _, r := range readings {
		for i, row := range r.rows {
			names := map[string]bool{}
			for _, cell := range row.cells {
				names[Fold(cell)] = true
			}
			found := 0
			for _, c := range columns {
				if names[Fold(c.name)] {
					found++
				}
			}
			// A title may be the name of the only column that is wanted.
			score := []int{found, min(width(row.cells), 2, found+1), -row.first, width(row.cells)}
			if slices.Compare(score, bestScore) > 0 {
				best, best.header, bestScore = r, i, score
			}
		}
	}
	return best
}

// shape returns the commonest number of cells above one, and how many rows have it.
func (r reading) shape() (votes, cells int) {
	counts := map[int]int{}
	for _, row := range r.rows {
		if n := len(row.cells); n > 1 {
			if counts[n]++; cmp.Or(counts[n]-votes, n-cells) > 0 {
				votes, cells = counts[n], n
			}
		}
	}
	return votes, cells
}

// byShape chooses the separator that makes the most rows alike.
func byShape(readings []reading) (reading, error) {
	better := func(a, b reading) int {
		votesA, cellsA := a.shape()
		votesB, cellsB := b.shape()
		return cmp.Or(votesB-votesA, cellsB-cellsA)
	}
	slices.SortStableFunc(readings, better)
	best := readings[0]
	if votes, _ := best.shape(); votes > 0 && len(readings) > 1 && better(best, readings[1]) == 0 {
		return best, best.rows[0].errorf("the separator may be %q or %q; set CSVOptions.Separator", best.separator, readings[1].separator)
	}
	return best, nil
}

// passTitle moves the header past the rows that fill no more than half of the table's width.
func (r *reading) passTitle() error {
	_, cells := r.shape()
	used := 0
	for _, row := range r.rows {
		if len(row.cells) == cells {
			used = max(used, width(row.cells))
		}
	}
	r.header = slices.IndexFunc(r.rows, func(row row) bool {
		filled := len(slices.DeleteFunc(slices.Clone(row.cells), isBlank))
		return 2*filled > used || isBlank(row.cells[0]) && width(row.cells) == used // an index has no name
	})
	r.header = max(r.header, 0)
	if r.header > 0 && slices.ContainsFunc(r.rows[r.header].cells, isNumeric) {
		return r.rows[0].errorf("this line is either a title or a header with fewer columns than line %d; set CSVOptions.Columns or Separator",
			r.rows[r.header].first)
	}
	return nil
}

func isNumeric(cell string) bool {
	return strings.ContainsFunc(cell, unicode.IsDigit) && !strings.ContainsFunc(cell, unicode.IsLetter)
}

// isPadded reports whether a header was typed as "a, b, c".
func isPadded(header []string, separator rune) bool {
	return !unicode.IsSpace(separator) && len(header) > 1 &&
		!slices.ContainsFunc(header[1:], func(cell string) bool { return !strings.HasPrefix(cell, " ") })
}

// locate returns the index of a column's cell, or -1. The very name goes before one that is only like it.
func (c column) locate(header row) (int, error) {
	for _, canonical := range []func(string) string{strings.TrimSpace, Fold} {
		same := func(cell string) bool { return canonical(cell) == canonical(c.name) }
		if i := slices.IndexFunc(header.cells, same); i >= 0 {
			if slices.ContainsFunc(header.cells[i+1:], same) {
				return 0, header.errorf("the header has the column %q twice", c.name)
			}
			return i, nil
		}
	}
	if !c.optional {
		return 0, header.errorf("the header has no column %q, only %.300s", c.name, fmt.Sprintf("%q", header.cells))
	}
	return -1, nil
}
