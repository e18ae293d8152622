package grep

import (
	"bytes"
	"errors"
	"strings"
	"unicode/utf8"

	"github.com/gfskit/gfskit/internal/format/table"
	"github.com/gfskit/gfskit/internal/format/text"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/recordio"
)

// tables reads the header and the rows of any file, whatever its name.
type tables struct{ Params }

func (in tables) Read(t *mapreduce.Task, s *mapreduce.Split, yield func(*table.Row) error) error {
	head, err := s.Head()
	if err != nil {
		return err
	}
	if in.Raw && recordio.Detect(head) {
		return errRawRecords
	}
	if in.Raw {
		return readRawTable(t, s, yield)
	}
	opts := mapreduce.CSVOptions{Quotes: in.Quotes, KeepEmptyRows: true}
	return mapreduce.ReadCSV[*table.Row](opts).Read(t, s, func(row *table.Row) error {
		if row.Header && in.KeepByteOrderMark && needsMark(head) {
			return yield(&table.Row{Text: text.BOM + row.Text, Dialect: row.Dialect, Header: true})
		}
		if !row.Header && row.Flaw != nil && mayHideRows(row) {
			return s.BadRecord(row.Flaw)
		}
		return yield(row)
	})
}

var errRawRecords = mapreduce.Permanent(errors.New("--raw with --header cannot read records, since a run may start in the middle of a topic; leave out one of them"))

func readRawTable(t *mapreduce.Task, s *mapreduce.Split, yield func(*table.Row) error) error {
	first, row := s.Start == 0, new(table.Row)
	return mapreduce.ReadRawLines().Read(t, s, func(line string) error {
		*row = table.Row{Text: line, Header: first}
		if first {
			row.Dialect = table.SniffHeader(line, table.Hints{Quotes: table.NoQuotes})
			row.Dialect.Padded, first = false, false
		}
		return yield(row)
	})
}

func needsMark(head []byte) bool {
	lines := head[:bytes.LastIndexByte(head, '\n')+1] // the head may end within a character
	return !recordio.Detect(head) && (bytes.HasPrefix(head, []byte(text.BOM)) || !utf8.Valid(lines))
}

// mayHideRows reports whether a malformed row has taken in other lines, or would once it is written.
func mayHideRows(row *table.Row) bool {
	return strings.ContainsAny(row.Text, "\r\n") || row.Unclosed() && row.Dialect.Quotes != table.Loose
}

// body reads the text of the rows beneath the header.
type body struct{ tables tables }

func (in body) Read(t *mapreduce.Task, s *mapreduce.Split, yield func(string) error) error {
	return in.tables.Read(t, s, func(row *table.Row) error {
		if row.Header {
			return nil
		}
		return yield(row.Text)
	})
}
