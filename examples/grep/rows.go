package grep

import (
	"strings"

	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/internal/format/table"
	"github.com/gfskit/gfskit/mapreduce"
)

// rows reads a table's rows, and the lines of any other file.
type rows struct {
	quotes string
	header bool // there is one, which is left out
}

func (r rows) Read(t *mapreduce.Task, s *mapreduce.Split, yield func(string) error) error {
	if format.TableSeparator(s.File) == "" {
		return mapreduce.ReadLines().Read(t, s, yield)
	}
	opts := mapreduce.CSVOptions{NoHeader: !r.header, Quotes: r.quotes, KeepEmptyRows: true}
	return mapreduce.ReadCSV[*table.Row](opts).Read(t, s, func(row *table.Row) error {
		if row.Header {
			return nil
		}
		if row.Flaw == nil || !row.Unclosed() && !strings.Contains(row.Text, "\n") {
			return yield(row.Text)
		}
		t.Warn("some lines were matched one by one, since a quote in them is not closed where a cell ends")
		for _, line := range row.Lines() {
			if err := yield(line); err != nil {
				return err
			}
		}
		return nil
	})
}
