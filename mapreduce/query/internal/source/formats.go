package source

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
	"unsafe"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/internal/format/arrowipc"
	"github.com/gfskit/gfskit/internal/format/parquet"
	"github.com/gfskit/gfskit/internal/format/rowtext"
	"github.com/gfskit/gfskit/internal/format/table"
	"github.com/gfskit/gfskit/internal/format/text"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/internal/rowgroups"
	"github.com/gfskit/gfskit/mapreduce/internal/task"
	"github.com/gfskit/gfskit/mapreduce/mrarrow"
	"github.com/gfskit/gfskit/recordio"
)

// A split has the public face of one, and what lies beneath.
type split struct {
	*mapreduce.Split
	task  *mapreduce.Task
	inner *task.Split
}

// A consumer is given a split's content, in the form that its format has. It keeps none of it.
type consumer interface {
	json(line string) error
	// header comes before the cells, and again before a row that is wider than a file without a header was thought to be.
	header(h header)
	cells(cells []string) error
	batch(batch arrow.Record) error
	parquet(file *parquet.File) error
}

// A header is what the top of a CSV file tells.
type header struct {
	names []string
	opts  rowtext.Options
	// named says that the file's name or the options call it a table, and likely that its first lines look like one.
	named, likely bool
}

// errEnough ends a reading early.
var errEnough = errors.New("no more is wanted")

// read passes the split to a consumer.
func (s split) read(csv mapreduce.CSVOptions, to consumer) error {
	in := s.inner.Input()
	switch {
	case len(in.Head) == 0:
		return nil
	case in.Kind == format.Records:
		return s.readRecords(to)
	case in.Kind == format.Arrow || in.Kind == format.Binary && arrowipc.IsStream(in.Head):
		return mrarrow.ReadBatches().Read(s.task, s.Split, to.batch)
	case in.Kind == format.Parquet || in.Kind != format.Text && parquet.Is(in.Head):
		file, err := rowgroups.Open(s.Split)
		if err != nil {
			return err
		}
		return to.parquet(file)
	case in.Kind != format.Text:
		return s.WrongFormat("it is " + string(in.Kind) + ", not CSV, JSON Lines, Parquet or Arrow")
	}
	switch isJSON, err := s.isJSON(); {
	case err != nil:
		return err
	case isJSON:
		return s.readJSON(to)
	}
	return s.readCSV(csv, to)
}

// isJSON goes by a text file's name, or else by its first line that is not blank.
func (s split) isJSON() (isJSON bool, _ error) {
	switch extension := format.Extension(s.File); {
	case extension == ".jsonl" || extension == ".ndjson" || extension == ".json":
		return true, nil
	case s.inner.FedAgain():
		return !s.inner.FedRows(), nil
	case format.TableSeparator(s.File) != "":
		return false, nil
	}
	top := text.Span{End: 1, More: func() bool { return true }} // so that little is fetched ahead
	err := s.inner.Input().Lines(top, text.Options{Borrowed: true}, func(line string, _ int64) error {
		if line = strings.TrimSpace(line); line == "" {
			return nil
		}
		isJSON = line[0] == '{' || rowtext.StartsArray(line)
		return errEnough
	})
	return isJSON, unlessEnough(err)
}

func unlessEnough(err error) error {
	if errors.Is(err, errEnough) {
		return nil
	}
	return err
}

func (s split) readJSON(to consumer) error {
	var number int64
	return s.inner.Lines(text.Options{Borrowed: true}, func(line string) error {
		number++
		s.inner.Number(number)
		return to.json(line)
	})
}

// readRecords judges each record by itself, since the first of the file may be far away.
func (s split) readRecords(to consumer) error {
	opts := s.inner.Input().Options(text.Options{})
	decode := text.Records(opts, func(line string, _ int64) error { return to.json(line) })
	return s.inner.Records(func(r recordio.Record) error {
		s.KeepAs(nil) // the record, and not a row of an earlier batch
		if len(r.Data) == 0 || r.Data[0] != 0xff || !arrowipc.IsStream(r.Data) {
			return decode(unsafe.String(unsafe.SliceData(r.Data), len(r.Data)), r.Offset)
		}
		batch, err := arrowipc.Decode(r.Data, memory.NewGoAllocator())
		if err != nil {
			return s.BadRecord(err)
		}
		return to.batch(batch)
	})
}

func (s split) readCSV(csv mapreduce.CSVOptions, to consumer) error {
	csv.Columns, csv.KeepEmptyRows, csv.KeepLineEnds = nil, true, true
	decoder, err := table.NewDecoder[[]string](table.Options(csv), s.task.Warn)
	if err != nil {
		return mapreduce.Permanent(err)
	}
	in, hints := s.inner.Input(), decoder.Hints()
	layout, err := in.Table(hints)
	if err != nil && !errors.As(err, new(*table.HeaderError)) {
		return err
	}
	if err == nil && hints.Separator == "" && format.TableSeparator(s.File) == "" && hidesTabs(layout) {
		csv.Separator = '\t'
		return s.readCSV(csv, to)
	}
	h := header{named: format.TableSeparator(s.File) != "" || hints.Separator != "" || hints.NoHeader, likely: err == nil && looksTabular(layout)}
	if !h.named && !h.likely && !s.inner.File.Explicit && format.Extension(s.File) != "" && !format.MayBeTable(s.File) {
		return s.WrongFormat("it does not look like a table; to read it as one, give its own path")
	}
	if err == nil && layout.Doubt == nil { // otherwise ReadCSV says what is wrong
		h.opts = rowtext.Options{Separator: layout.Separator, Spreadsheet: hasMark(in.Head)}
		h.names = columnNames(layout, csv.NoHeader, h.opts.Spreadsheet)
		if !csv.NoHeader && rowtext.AreValues(layout.Header.Cells, h.opts) {
			s.task.Warn("its header has only numbers or dates; if that is a row, give --no-header")
		}
		to.header(h)
	}
	return mapreduce.ReadCSV[[]string](csv).Read(s.task, s.Split, func(cells []string) error {
		if len(cells) > len(h.names) {
			h.names = table.Distinct(make([]string, len(cells)))
			to.header(h)
		}
		if len(cells) > 1 && table.Used(cells) == 0 {
			s.task.Warn("rows whose cells are all empty were read as rows of nulls; to leave them out, give --where 'COLUMN is not null'")
		}
		return to.cells(cells)
	})
}

// hidesTabs reports whether a header that was cut in another way is one of TSV, whose cells may all have commas without quotes.
func hidesTabs(layout *table.Layout) bool {
	line := layout.Header.Text
	return layout.Separator != "\t" && !strings.Contains(line, `"`) && strings.Contains(line, "\t") && !strings.Contains(line, layout.Separator+"\t")
}

// hasMark reports whether a file starts with a byte-order mark, of UTF-8 or UTF-16, as one for a spreadsheet does.
func hasMark(head []byte) bool {
	return slices.ContainsFunc([]string{text.BOM, "\xff\xfe", "\xfe\xff"}, func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) })
}

func columnNames(layout *table.Layout, noHeader, guarded bool) []string {
	if noHeader {
		return table.Distinct(make([]string, layout.Width))
	}
	names := slices.Clone(layout.Header.Cells[:layout.Columns])
	for i := 0; guarded && i < len(names); i++ {
		names[i], _ = table.Unguarded(names[i])
	}
	return table.Distinct(names)
}

// looksTabular tells a table from prose and from a log, whose lines can have commas too.
func looksTabular(layout *table.Layout) bool {
	isValue := func(name string) bool {
		first, _ := utf8.DecodeRuneInString(strings.TrimLeft(name, " [-"))
		return unicode.IsDigit(first) || len(strings.Fields(name)) > 4
	}
	return layout.Columns > 1 && layout.Doubt == nil && !layout.Titled && !slices.ContainsFunc(layout.Header.Cells, isValue)
}
