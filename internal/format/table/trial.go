package table

import (
	"cmp"
	"slices"
	"strings"
	"unicode"
)

// A trial is the top of a file, as one dialect reads it.
type trial struct {
	dialect Dialect
	rows    []topRow // none is empty
	flaws   int
	header  int // index in rows
}

type topRow struct {
	Row
	last int // line, from 1
}

// try reads the top in a dialect. If free is set, it may settle on backslashes for the dialect's quotes.
func (t Top) try(d Dialect, skipped int, free bool) trial {
	usual := t.read(d, skipped)
	escaped := func(line string) bool { return strings.Contains(line, `\"`) }
	if free && d.Quotes == Doubled && usual.flaws > 0 && slices.ContainsFunc(t.lines, escaped) {
		d.Quotes = Backslash
		if other := t.read(d, skipped); other.flaws < usual.flaws {
			return other
		}
	}
	return usual
}

func (t Top) read(d Dialect, skipped int) trial {
	result := trial{dialect: d}
	rows := &Joiner{Layout: &Layout{Dialect: d, above: t.offsets[:skipped]}}
	rows.Yield = func(row *Row) error {
		if row.Flaw != nil {
			result.flaws++
		}
		// A stray quote that joins lines makes no header, and is reported if it lies below one.
		if Used(row.Cells) > 0 && (row.Flaw == nil || !strings.Contains(row.Text, "\n")) {
			last := rows.lines
			if row.Flaw != nil {
				last = row.Line
			}
			result.rows = append(result.rows, topRow{*row, int(last)})
			row.Cells = nil // or the next row would overwrite them
		}
		return nil
	}
	rows.Begin(0, 1)
	// Only a row over the limit fails, and that is no header.
	for _, line := range t.lines {
		_ = rows.Add(line, 0)
	}
	_ = rows.Close() // if the file goes on, this finds a flaw at worst
	return result
}

// byNames finds the row that has the most of the names; of those the first, and then the widest.
func byNames(trials []trial, names []string) (best trial) {
	best = trials[0]
	var bestScore []int
	for _, t := range trials {
		for i, row := range t.rows {
			found := row.has(names)
			// A title may be the name of the only column that is wanted.
			score := []int{found, min(Used(row.Cells), 2, found+1), -int(row.Line), Used(row.Cells)}
			if slices.Compare(score, bestScore) > 0 {
				best, best.header, bestScore = t, i, score
			}
			if found == len(names) && Used(row.Cells) > 1 {
				break // no later row can do better
			}
		}
	}
	return best
}

func (r *Row) has(names []string) (found int) {
	cells := map[string]bool{}
	for _, cell := range r.Cells {
		cells[Fold(cell)] = true
	}
	for _, name := range names {
		if cells[Fold(name)] {
			found++
		}
	}
	return found
}

// shape returns the commonest number of cells above one, and how many rows have it.
func (t trial) shape() (votes, cells int) {
	counts := map[int]int{}
	for i, row := range t.rows {
		n := len(row.Cells)
		if n < 2 || row.Flaw != nil || row.isComment() && i+1 < len(t.rows) {
			continue
		}
		counts[n]++
		if cmp.Or(counts[n]-votes, n-cells) > 0 {
			votes, cells = counts[n], n
		}
	}
	return votes, cells
}

// byShape chooses the separator that makes the most rows alike.
func byShape(trials []trial, likely string) (trial, *HeaderError) {
	better := func(a, b trial) int {
		votesA, cellsA := a.shape()
		votesB, cellsB := b.shape()
		return cmp.Or(votesB-votesA, cellsB-cellsA)
	}
	slices.SortStableFunc(trials, better)
	best := trials[0]
	tied := slices.DeleteFunc(trials, func(t trial) bool { return better(best, t) != 0 })
	// A .csv file often has semicolons, but a .tsv file has tabs.
	if tabs := slices.IndexFunc(tied, func(t trial) bool { return t.dialect.Separator == "\t" }); tabs >= 0 && likely == "\t" {
		return tied[tabs], nil
	}
	if votes, _ := best.shape(); votes > 0 && len(tied) > 1 {
		first, second := best.dialect.Separator[0], tied[1].dialect.Separator[0]
		return best, best.rows[0].errorf("the separator may be %q or %q; set CSVOptions.Separator or --separator", first, second)
	}
	return best, nil
}

// passTitle moves the header past comments, and past the rows that fill no more than half of
// the table's width. If those may be a header and rows instead, it returns that doubt.
func (t *trial) passTitle(hints Hints) *HeaderError {
	votes, width := t.shape()
	for t.header+1 < len(t.rows) && t.rows[t.header].isComment() && !t.commentIsHeader(t.header, width) {
		t.header++
	}
	used := 0
	for _, row := range t.rows {
		if len(row.Cells) == width {
			used = max(used, Used(row.Cells))
		}
	}
	rows := t.rows[t.header:]
	wide := slices.IndexFunc(rows, func(row topRow) bool {
		filled := len(slices.DeleteFunc(slices.Clone(row.Cells), IsBlank))
		return 2*filled > used || IsBlank(row.Cells[0]) && Used(row.Cells) == used // an index has no name
	})
	if wide <= 0 {
		return nil
	}
	title, next := rows[wide-1], rows[wide]
	numbers := len(slices.DeleteFunc(slices.Clone(next.Cells), func(cell string) bool { return !isNumeric(cell) }))
	apart := int(next.Line) > title.last+1 || hints.Separator != "" && len(title.Cells) == 1
	evident := (apart || t.headsNumbers(t.header+wide)) && numbers < Used(next.Cells)
	// One column of text can look like a table too, if it has ", " in it, or a separator here and there.
	tabular := !isPadded(next.Cells, t.dialect.Separator) && 2*votes >= len(rows)
	likely := numbers == 0 && (len(title.Cells) > 1 || tabular) && (!hints.Cautious || isPhrase(title.Text))
	if !evident && !likely {
		return rows[0].errorf("it may be a title, or a header with fewer columns than line %d; name the columns or the separator", next.Line)
	}
	t.header += wide
	return nil
}

// isPhrase reports whether text is more like a title than like the name of a column.
func isPhrase(text string) bool {
	return len(strings.Fields(text)) > 2 || strings.ContainsAny(text, ":0123456789")
}

func (r *Row) isComment() bool {
	return strings.HasPrefix(r.Text, "# ") || strings.HasPrefix(r.Text, "##")
}

// commentIsHeader recognises the likes of "# x,y" and "# of items".
func (t *trial) commentIsHeader(i, width int) bool {
	next := t.rows[i+1]
	switch {
	case next.isComment() || len(t.rows[i].Cells) != max(width, 1):
		return false
	case width == 0:
		return isNumeric(next.Cells[0])
	}
	// One that is as wide as the table is a comment only if it reads as prose.
	comment, separator := t.rows[i], t.dialect.Separator
	spaced := isPadded(comment.Cells, separator) && !isPadded(next.Cells, separator)
	phrase := isPhrase(strings.TrimLeft(comment.Cells[0], "# "))
	prose := spaced && phrase || (spaced || phrase) && t.headsNumbers(i+1)
	return !prose
}

// headsNumbers reports whether the ith row has no number, but the next has, as a header and a row would.
func (t *trial) headsNumbers(i int) bool {
	return i+1 < len(t.rows) && len(t.rows[i].Cells) == len(t.rows[i+1].Cells) &&
		!slices.ContainsFunc(t.rows[i].Cells, isNumeric) && slices.ContainsFunc(t.rows[i+1].Cells, isNumeric)
}

func isNumeric(cell string) bool {
	return strings.ContainsFunc(cell, unicode.IsDigit) && !strings.ContainsFunc(cell, unicode.IsLetter)
}
