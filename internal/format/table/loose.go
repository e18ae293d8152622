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
	keptWhole = "a quoted cell holds lines that look like whole rows" + quotesAdvice
)

// yieldLoose passes on a row with Loose quotes, or else its lines.
func (j *Joiner) yieldLoose(row *Row) error {
	width := j.Layout.Width
	sound := row.Flaw == nil && len(row.Cells) == width
	if sound && j.lines == row.Line || width < 2 || !strings.Contains(row.Text, `"`) {
		return j.Yield(row)
	}
	plain := &Dialect{Separator: row.Dialect.Separator, Quotes: NoQuotes, Padded: row.Dialect.Padded}
	var rows [][]string
	lines := strings.Split(strings.ReplaceAll(row.Text, "\r\n", "\n"), "\n")
	for _, line := range lines {
		cells, _ := plain.Cells(line)
		if len(cells) != width {
			return j.Yield(row)
		}
		rows = append(rows, cells)
	}
	if sound && !alike(rows) {
		j.warn(keptWhole)
		return j.Yield(row)
	}
	j.warn(takenApart)
	for i, cells := range rows {
		if err := j.Yield(&Row{Text: lines[i], Cells: cells, Dialect: plain, Offset: row.Offset, Line: row.Line + int64(i)}); err != nil {
			return err
		}
	}
	return nil
}

// alike reports whether some column has a number in every row. The lines of one cell hardly do.
func alike(rows [][]string) bool {
	for i := range rows[0] {
		if !slices.ContainsFunc(rows, func(row []string) bool { return !isNumeric(row[i]) || strings.Contains(row[i], `"`) }) {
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
