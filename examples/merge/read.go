package merge

import (
	"cmp"
	"errors"
	"strings"

	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/internal/format/table"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/recordio"
)

// An entry is a line, or a table's row, with what it sorts by.
type entry struct {
	line, key string
	header    bool
	dialect   *table.Dialect // nil for a line
}

// reader is an input format that builds on lines and rows. Each split gets a copy.
type reader struct {
	Params
	// cutsCells reports whether the output needs the cells of rows with a separator. It is nil if none does.
	cutsCells func(separator string) bool

	task   *mapreduce.Task
	split  *mapreduce.Split
	yield  func(entry) error
	warned string // the last warning
}

func (r reader) Read(t *mapreduce.Task, s *mapreduce.Split, yield func(entry) error) error {
	r.task, r.split, r.yield = t, s, yield
	switch {
	case r.Raw:
		return r.readRaw()
	case len(r.Columns) > 0:
		return r.readColumns()
	case r.Header || table.ValidSeparator(r.Separator) || r.Separator == "" && format.TableSeparator(s.File) != "":
		return mapreduce.ReadCSV[*table.Row](r.options(r.Separator)).Read(t, s, r.takeRow)
	}
	doubtful := format.MayBeTable(s.File)
	return mapreduce.ReadLines().Read(t, s, func(line string) error {
		if doubtful && table.MayGoOn(line) {
			r.warn(tornRow)
		}
		return r.take(line, nil, nil)
	})
}

const tornRow = "a line ends within quotes, and was sorted by itself; if quoted cells hold line ends, give --separator"

func (r *reader) options(separator string) mapreduce.CSVOptions {
	opts := mapreduce.CSVOptions{
		LongSeparator: separator, NoHeader: !r.Header, Columns: r.Columns,
		Quotes: r.Quotes, FillMissing: r.FillMissing, KeepEmptyRows: r.KeepEmptyRows, KeepLineEnds: r.KeepLineEnds,
	}
	if separator == " " && opts.Quotes == "" { // such text is a log more often than a table
		opts.Quotes = string(table.NoQuotes)
	}
	return opts
}

var errRawRecords = mapreduce.Permanent(errors.New("--raw with --header cannot add records to a table, since a run may start in the middle of a topic; leave out one of them"))

func (r *reader) readRaw() error {
	header := r.Header && r.split.Start == 0
	if header && r.OnePart {
		if head, err := r.split.Head(); err != nil || recordio.Detect(head) {
			return cmp.Or(err, errRawRecords)
		}
	}
	return mapreduce.ReadRawLines().Read(r.task, r.split, func(line string) error {
		if header {
			header = false
			return r.yield(entry{line: line, header: true})
		}
		return r.take(line, nil, nil)
	})
}

func (r *reader) readColumns() error {
	output := &table.Dialect{Separator: r.Separator, Quotes: table.Doubled}
	headed := false
	err := mapreduce.ReadCSV[*table.Row](r.options("")).Read(r.task, r.split, func(row *table.Row) error {
		if row.Header { // not later, since --bad-records would take it for a record that was held back
			headed = true
			return r.takeHeader(output.Join(r.Columns), output)
		}
		return r.take(output.Join(row.Cells), row, output)
	})
	if err != nil || r.split.Start > 0 || headed {
		return err
	}
	return r.takeHeader(output.Join(r.Columns), output)
}

func (r *reader) takeRow(row *table.Row) error {
	switch {
	case row.Header:
		if row.Dialect.Quotes == table.Backslash && r.cutsCells == nil {
			r.warn(`it writes a quote within a cell as \", and its rows were left so; --columns rewrites them`)
		}
		return r.takeHeader(row.Text, row.Dialect)
	case row.Flaw != nil:
		return r.takeFlawed(row)
	case !r.Header && r.Separator == "": // its fields are still those between blanks
		return r.take(row.Text, nil, nil)
	case r.cutsCells != nil && r.cutsCells(row.Dialect.Separator) && table.Used(row.Cells) > max(row.Named, 1):
		err := r.split.BadRecord(table.TooWide(row.Text, len(row.Cells), max(row.Named, 1)))
		if err == nil || !r.Unique { // an earlier row with its key may spare the output this one
			return err
		}
	}
	return r.take(row.Text, row, row.Dialect)
}

// takeFlawed passes a malformed row on as long as that garbles no cell, and joins no lines.
func (r *reader) takeFlawed(row *table.Row) error {
	named := r.Header || r.Separator != ""
	joined := strings.ContainsAny(row.Text, "\r\n")
	switch {
	case joined && !named && row.Dialect.Quotes == table.Loose:
		r.warn(tornRow)
		for _, line := range row.Lines() {
			if err := r.take(line, nil, nil); err != nil {
				return err
			}
		}
		return nil
	case joined || row.Unclosed() && row.Dialect.Quotes != table.Loose || r.cutsCells != nil && r.cutsCells(row.Dialect.Separator):
		return r.split.BadRecord(row.Flaw)
	}
	r.warn("some rows were sorted as they are, although " + row.Flaw.Error())
	if !named {
		return r.take(row.Text, nil, nil)
	}
	return r.take(row.Text, row, row.Dialect)
}

// take yields a line of the body. Its fields are the cells of row, unless that is nil.
func (r *reader) take(line string, row *table.Row, dialect *table.Dialect) error {
	key, doubt, err := r.keyOf(line, row)
	if err != nil {
		return r.split.BadRecord(err)
	}
	if doubt != "" {
		r.warn(doubt)
	}
	return r.yield(entry{line: line, key: key, dialect: dialect})
}

func (r *reader) warn(message string) {
	if r.warned != message {
		r.warned = message
		r.task.Warn(message)
	}
}
