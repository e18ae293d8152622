package task

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"unsafe"

	"github.com/gfskit/gfskit/internal/badrecord"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/internal/format/table"
	"github.com/gfskit/gfskit/internal/format/text"
	"github.com/gfskit/gfskit/recordio"
)

// maxHeader is how much of a file's top is kept with each of its bad records.
const maxHeader = 64 << 10

var (
	errNoBytes = errors.New("its format does not tell which bytes it was made of; " +
		"pass each record on while ReadLines, ReadRecords or ReadCSV gives its line or row, or call Split.KeepAs")
	errShared = errors.New("its format has made other records of the same line or row, " +
		"which would come twice once that is fed in again; call Split.KeepAs")
	errLongHeader = fmt.Errorf("its format has read more than %s of Split.Text, too much to keep as a header; call Split.KeepAs", bytesize.Size(maxHeader))
)

// An original follows a split's reading, so that the bytes of a record are at hand if it turns out bad.
// Until then nothing is copied.
type original struct {
	// pieces are the lines or records from the current one on. Only a row has more than one.
	pieces []piece
	passed int64 // how many came before them

	current bool       // the format is being given what starts at pieces[0]
	row     *table.Row // which is this row, if it is one
	layout  *table.Layout
	options text.Options // with which the pieces are decoded
	// A format may make several records of one piece, which cannot be kept apart.
	mapped, kept bool

	excerpt func() ([]byte, error) // if set, it overrules the pieces

	header              string // what the format has read of Text
	longHeader, sawHead bool
}

type piece struct {
	data, end string
	id        recordio.ID
}

func (o *original) begin() { o.current, o.mapped, o.kept = true, false, false }
func (o *original) end()   { o.current, o.mapped, o.kept = false, false, false }

// pieceID is that of the record that is being tapped, and zero for a line.
func (s *Split) pieceID() recordio.ID {
	if s.again.hasLines() {
		return s.again.current.id
	}
	return s.lastID
}

func (s *Split) watchLines(raw bool, yield func(string) error) (text.Tap, func(string) error) {
	o := s.original
	o.pieces, o.row, o.options = make([]piece, 1), nil, s.input.Options(text.Options{Raw: raw})
	counts := !raw || s.Offset == 0 // the lines of earlier splits are not counted raw
	var number int64
	tap := func(line, _ string) { o.pieces[0] = piece{data: line, id: s.pieceID()} }
	return tap, func(line string) error {
		if number++; counts {
			s.Number(number)
		}
		o.begin()
		err := yield(line)
		o.end()
		return err
	}
}

func (s *Split) watchRows(layout *table.Layout, yield func(*table.Row) error) (text.Tap, func(*table.Row) error) {
	o := s.original
	o.pieces, o.passed, o.layout, o.options = nil, 0, layout, s.input.Options(text.Options{})
	tap := func(line, end string) { o.pieces = append(o.pieces, piece{line, end, s.pieceID()}) }
	return tap, func(row *table.Row) error {
		o.pass(int(row.Line - 1 - o.passed))
		o.row = row
		o.begin()
		err := yield(row)
		o.end()
		return err
	}
}

// pass drops the first n pieces. It moves the rest only if they are few, which lets most rows use the same memory.
func (o *original) pass(n int) {
	o.passed += int64(n)
	if rest := o.pieces[n:]; len(rest) > n {
		o.pieces = rest
	} else {
		o.pieces = append(o.pieces[:0], rest...)
	}
}

func (s *Split) watchRecords(yield func(recordio.Record) error) func(recordio.Record) error {
	o := s.original
	o.pieces, o.row, o.options = make([]piece, 1), nil, text.Options{}
	return func(r recordio.Record) error {
		o.pieces[0] = piece{data: unsafe.String(unsafe.SliceData(r.Data), len(r.Data)), id: r.ID} // used only until yield returns
		o.begin()
		err := yield(r)
		o.end()
		return err
	}
}

// noteHeader takes the next line of a reading of Text, of which top has the earlier ones. It reports whether
// the line must be handed over by itself, so that a reader's buffer takes in no more than the format asks for.
func (o *original) noteHeader(top *strings.Builder, line string) bool {
	if o == nil || o.longHeader {
		return false
	}
	top.WriteString(line)
	if top.Len() > len(o.header) {
		o.header = top.String()
	}
	top.WriteByte('\n')
	o.longHeader = len(o.header) > maxHeader
	return true
}

// KeepAs takes a function that returns the current record as a file of its own.
func (s *Split) KeepAs(excerpt func() ([]byte, error)) {
	if s.original != nil {
		s.original.excerpt = excerpt
	}
}

// Mapping is told that the current record goes to a mapper, in a job that keeps its bad records.
func (s *Split) Mapping() error {
	if o := s.original; o.kept && o.excerpt == nil {
		return errShared
	}
	return nil
}

// Mapped is told that the mapper has succeeded.
func (s *Split) Mapped() {
	if o := s.original; o != nil {
		o.mapped = o.current
	}
}

// Entry returns the current record as it is to be kept, without a reason. It returns nil if its bytes are kept already.
func (s *Split) Entry() (*badrecord.Entry, error) {
	o, e := s.original, &badrecord.Entry{}
	switch {
	case o.excerpt != nil:
		data, err := o.excerpt()
		if err != nil {
			return nil, err
		}
		e.Data, e.Excerpt = string(data), true
	case !o.current:
		return nil, errNoBytes
	case o.mapped:
		return nil, errShared
	case o.longHeader:
		return nil, errLongHeader
	case o.kept:
		return nil, nil
	default:
		o.kept = true
		s.describePieces(e)
	}
	s.describePlace(e)
	e.Join = s.File.Join
	if s.File.Intermediate {
		e.Intermediate, e.Job = true, s.attempt.Program.Name
	}
	return e, nil
}

func (s *Split) describePlace(e *badrecord.Entry) {
	at := s.attempt.at
	e.File = s.File.Name
	if !at.located {
		return
	}
	e.Line, e.Row = at.line(), at.row
	switch {
	case s.again != nil:
		e.Offset = s.again.current.Offset
	case at.Line == 0:
		e.Offset = &at.Offset
	}
}

func (s *Split) describePieces(e *badrecord.Entry) {
	o := s.original
	e.Data, e.Header = o.pieces[0].data, o.header
	if id := o.pieces[0].id; id != (recordio.ID{}) {
		e.ID = id.String()
	}
	switch {
	case o.row != nil:
		e.Data, e.Header, e.CSV = o.rowData(), o.layout.Header.Text, describeTable(o.layout, o.row.Dialect)
	case s.again != nil:
		e.Header = s.again.current.Header
	case o.sawHead && e.Header == "" && s.input.Kind == format.Text:
		first, _, _ := bytes.Cut(s.input.Head, []byte("\n"))
		e.Header = strings.TrimSuffix(string(first), "\r")
	}
	// The lines of a file in the likes of UTF-16 were decoded before they could be told apart.
	if enc := o.options.Encoding; enc != nil && (e.ID != "" || text.Splittable(enc)) {
		decoded, err := enc.NewDecoder().String(e.Data)
		e.Encoding, e.Binary = s.attempt.Program.Encoding, err != nil || decoded != e.Data
		if s.again != nil {
			e.Encoding = s.again.encoding
		}
	}
}

// rowData joins as many pieces as the row has lines, with the ends between them.
func (o *original) rowData() string {
	var data strings.Builder
	left := len(o.row.Lines())
	for _, p := range o.pieces {
		data.WriteString(p.data)
		within := table.Row{Text: strings.TrimSuffix(strings.TrimSuffix(p.data, "\n"), "\r")}
		if left -= len(within.Lines()); left <= 0 {
			break
		}
		data.WriteString(p.end)
		if p.end == "" && within.Text == p.data { // a record
			data.WriteByte('\n')
		}
	}
	return data.String()
}

func describeTable(layout *table.Layout, dialect *table.Dialect) badrecord.CSV {
	csv := badrecord.CSV{Separator: dialect.Separator, Quotes: string(dialect.Quotes), Padded: dialect.Padded}
	switch {
	case layout.Header.Cells == nil:
		csv.Columns = layout.Width
	case layout.Columns > table.Used(layout.Header.Cells):
		csv.Columns = layout.Columns
	}
	return csv
}
