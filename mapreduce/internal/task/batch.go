package task

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/gfskit/gfskit/internal/badrecord"
	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/internal/format/table"
	"github.com/gfskit/gfskit/internal/format/text"
	"github.com/gfskit/gfskit/recordio"
)

// An entry is a bad record that is fed in again.
type entry struct {
	*badrecord.Entry
	id       recordio.ID
	storedAt int64 // in the file of bad records
}

// parseEntry returns one without an Entry for a blank line.
func parseEntry(decoder badrecord.Decoder, line string, offset int64) (e entry, err error) {
	e.storedAt = offset
	e.Entry, err = decoder.Decode(line)
	if e.Entry == nil {
		return e, err
	}
	if quotes := table.Quoting(e.CSV.Quotes); !quotes.Valid() && quotes != table.Loose {
		return e, fmt.Errorf(`"quotes" must be double, backslash, none or loose, not %.20q`, quotes)
	}
	if separator := e.CSV.Separator; separator != "" && !table.ValidSeparator(separator) {
		return e, fmt.Errorf(`"separator" cannot be %.20q`, separator)
	}
	if e.ID == "" {
		return e, nil
	}
	digits, sequence, _ := strings.Cut(e.ID, ":")
	producer, errProducer := hex.DecodeString(digits)
	e.id.Sequence, err = strconv.ParseUint(sequence, 10, 64)
	if err != nil || errProducer != nil || len(producer) != len(e.id.Producer) {
		return e, fmt.Errorf(`"id" must be 32 hex digits, a colon and a number, not %.60q`, e.ID)
	}
	e.id.Producer = recordio.ProducerID(producer)
	return e, nil
}

// alike reports whether two entries can be in one batch.
func (e entry) alike(other entry) bool {
	return !e.Excerpt && e.File == other.File && e.Context == other.Context && e.Binary == other.Binary && (e.ID == "") == (other.ID == "")
}

func (e entry) isRow() bool { return e.CSV != badrecord.CSV{} }

// A batch is some lines, rows or records of one file, or else one excerpt.
type batch struct {
	entries  []entry
	current  *entry
	line     int64  // of the current entry, from 0; an edit or a mended option can make several records of it
	encoding string // the name of that of the entries
	asked    bool   // the format has asked for the entries
}

// hasLines is false for an excerpt, which is read like any file, and for no batch.
func (b *batch) hasLines() bool { return b != nil && !b.current.Excerpt }

// start is above zero for lines from the middle of a file, so that no format takes the first for a header.
func (b *batch) start() int64 {
	first := b.entries[0]
	atTop := first.ID == "" && (first.Line == 1 || first.Offset != nil && *first.Offset == 0)
	if first.Excerpt || atTop {
		return 0
	}
	return 1
}

// locate moves to the current record's original place. The worker is told the place in the file that it knows of.
func (b *batch) locate(a *Attempt, byLine bool) {
	e := b.current
	var offset, line int64
	if e.Offset != nil {
		offset = *e.Offset
	}
	if e.Line > 0 {
		line = e.Line + b.line
	}
	if byLine || e.Offset == nil {
		a.locate(0, line)
	} else {
		a.locate(offset, 0)
	}
	a.at.Record, a.at.lineInSplit, a.at.row = e.id, line, e.Row
	a.beacon.Offset, a.beacon.Line = e.storedAt+1, 0
}

// open makes a file of the batch, for a format that looks at its head or its text.
func (b *batch) open(a *Attempt) (_ *format.Input, err error) {
	first, hints := b.current, format.Hints{Name: a.at.File.Name, Warn: a.Warn}
	if first.Excerpt {
		return format.Detect(format.FileOf(strings.NewReader(first.Data), int64(len(first.Data))), hints)
	}
	// An --encoding that is given now may be what mends the record.
	if first.Binary && !first.Intermediate {
		b.encoding = cmp.Or(a.Program.Encoding, first.Encoding)
	}
	if b.encoding != "" {
		if hints.Encoding, err = text.LookupEncoding(b.encoding); err != nil {
			return nil, Unreadable(err)
		}
	}
	hints.Layout = b.layout
	var content []string
	if first.Header != "" {
		content = append(content, encode(first.Header, hints))
	}
	for _, e := range b.entries {
		content = append(content, e.Data)
	}
	if first.ID == "" {
		lines := strings.Join(content, "\n") + "\n"
		return format.Known(format.FileOf(strings.NewReader(lines), int64(len(lines))), format.Text, hints)
	}
	return openRecords(content, hints)
}

// encode gives a header, which is kept as text, the encoding of the lines below it.
func encode(header string, hints format.Hints) string {
	if hints.Encoding == nil {
		return header
	}
	encoded, err := hints.Encoding.NewEncoder().String(header)
	if err != nil {
		return header
	}
	return encoded
}

func openRecords(records []string, hints format.Hints) (*format.Input, error) {
	var file bytes.Buffer
	w := recordio.NewWriter(&file, recordio.WriterConfig{})
	for _, record := range records {
		if err := w.Add([]byte(record)); err != nil {
			return nil, err
		}
	}
	if err := w.Flush(); err != nil {
		return nil, err
	}
	hints.Records = func(yield text.LineFunc) error {
		for _, record := range records {
			if err := yield(record, 0); err != nil {
				return err
			}
		}
		return nil
	}
	return format.Known(format.FileOf(bytes.NewReader(file.Bytes()), int64(file.Len())), format.Records, hints)
}

// layout is that of the original table, but for the options that the job gives now, which may be what mends a row.
func (b *batch) layout(hints table.Hints) (*table.Layout, error) {
	e := b.current
	if !hints.NoHeader && (e.Header == "" || !e.isRow()) {
		return nil, &table.HeaderError{Line: 1, Reason: "its bad records were kept without a header, so only CSVOptions.NoHeader can read them as rows"}
	}
	layout := &table.Layout{HeaderOffset: -1, Width: e.CSV.Columns, Dialect: table.Dialect{
		Separator: cmp.Or(hints.Separator, e.CSV.Separator), Quotes: cmp.Or(hints.Quotes, table.Quoting(e.CSV.Quotes)), Padded: e.CSV.Padded,
	}}
	switch {
	case !e.isRow():
		layout.Dialect = *table.SniffHeader(e.Data, hints)
	case e.CSV.Separator != "" && strings.Contains(e.Header, e.CSV.Separator): // a sep= line has overruled the job
		layout.Separator = e.CSV.Separator
	}
	if hints.NoHeader {
		return layout, nil
	}
	// A row that was taken apart has no quotes, but its header may.
	dialect := layout.Dialect
	if dialect.Quotes == table.NoQuotes && hints.Quotes == "" && dialect.Separator == "\t" {
		dialect.Quotes = table.Loose
	}
	cells, _ := dialect.Cells(e.Header)
	layout.Header = table.Row{Text: e.Header, Cells: cells, Dialect: &layout.Dialect, Header: true, Line: 1}
	layout.Width, layout.Columns = len(cells), max(table.Used(cells), min(e.CSV.Columns, len(cells)))
	return layout, nil
}

func (b *batch) each(read func(*entry) error) error {
	b.asked = true
	for i := range b.entries {
		b.current, b.line = &b.entries[i], 0
		if err := read(b.current); err != nil {
			return err
		}
	}
	return nil
}

// read decodes the entry as its file's reader did.
func (e *entry) read(opts text.Options, yield text.LineFunc) error {
	if e.ID != "" {
		return text.Records(opts, yield)(e.Data, 0)
	}
	return text.ReadString(e.Data, opts, yield)
}

func (b *batch) lines(opts text.Options, yield text.LineFunc) error {
	return b.each(func(e *entry) error {
		return e.read(opts, func(line string, offset int64) error {
			err := yield(line, offset)
			b.line++
			return err
		})
	})
}

func (b *batch) records(yield func(recordio.Record) error) error {
	return b.each(func(e *entry) error {
		record := recordio.Record{Data: []byte(e.Data), ID: e.id}
		if e.Offset != nil {
			record.Offset = *e.Offset
		}
		return yield(record)
	})
}

// rowsAgain joins the lines of each entry by themselves, so that an open quote cannot take in the next entry.
func (s *Split) rowsAgain(like *table.Joiner, tap text.Tap) error {
	b := s.again
	opts := s.input.Options(text.Options{KeepEnds: like.KeepEnds, Tap: tap})
	return b.each(func(e *entry) error {
		if o := s.original; o != nil {
			o.pieces, o.passed = o.pieces[:0], 0
		}
		rows := *like
		rows.Yield = func(row *table.Row) error {
			b.line = row.Line - 1
			return like.Yield(row)
		}
		rows.Begin(0, math.MaxInt64)
		if err := e.read(opts, rows.Add); err != nil {
			return err
		}
		return rows.Close()
	})
}
