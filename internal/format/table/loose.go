package table

import (
	"slices"
	"strings"
)

// Some programs quote the cells of TSV, and others write a quote like any character. So a
// title that starts with a quote, and a later one that ends with one, can hide the rows between them.
// Where rows end is still decided by the quotes, or spans could not agree on it. Such a row is only taken apart afterwards.

const (
	takenApart = "some quotes were read as plain text, since they would have hidden tabs or whole rows; " +
		"set CSVOptions.Quotes or --quotes to none if all are, or to double if none is"
	keptWhole = "a quoted cell holds tabs and line ends, and so may hide rows" + quotesAdvice
)

// yieldLoose passes on a row with Loose quotes, or else its lines. Whichever it does in doubt, it warns.
func (j *Joiner) yieldLoose(row *Row) error {
	if strings.IndexByte(row.Text, '"') < 0 {
		return j.Yield(row)
	}
	hides := func(cell string) bool {
		return strings.Contains(cell, row.Dialect.Separator) && strings.ContainsAny(cell, "\r\n")
	}
	sound := row.Flaw == nil && len(row.Cells) == j.Layout.Width
	doubtful := slices.ContainsFunc(row.Cells, hides)
	if sound && !doubtful {
		return j.Yield(row)
	}
	lines := j.plainRows(row)
	if lines == nil || sound && !alike(lines) {
		if doubtful && row.Flaw == nil {
			j.warn(keptWhole)
		}
		return j.Yield(row)
	}
	j.warn(takenApart)
	for _, line := range lines {
		if err := j.Yield(line); err != nil {
			return err
		}
	}
	return nil
}

// plainRows reads a row's lines without quoting. It returns nil unless each is blank, or as wide as the table.
func (j *Joiner) plainRows(row *Row) (rows []*Row) {
	plain := &Dialect{Separator: row.Dialect.Separator, Quotes: NoQuotes, Padded: row.Dialect.Padded}
	for i, line := range row.Lines() {
		cells, _ := plain.Cells(line)
		if j.Layout.Width < 2 || len(cells) != j.Layout.Width && line != "" {
			return nil
		}
		rows = append(rows, &Row{Text: line, Cells: cells, Dialect: plain, Offset: row.Offset, Line: row.Line + int64(i)})
	}
	return rows
}

// alike reports whether some column has a number in every row. The lines of one cell hardly do.
func alike(rows []*Row) bool {
	for i := range rows[0].Cells {
		lacksNumber := func(row *Row) bool {
			return row.Text != "" && (!isNumeric(row.Cells[i]) || strings.Contains(row.Cells[i], `"`))
		}
		if !slices.ContainsFunc(rows, lacksNumber) {
			return true
		}
	}
	return false
}

func (j *Joiner) warn(message string) {
	if j.Warn != nil {
		j.Warn(message)
	}
}
