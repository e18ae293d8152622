package task

import (
	"strings"
	"unsafe"

	"github.com/gfskit/gfskit/internal/format/table"
	"github.com/gfskit/gfskit/internal/format/text"
	"github.com/gfskit/gfskit/recordio"
)

// maxHeader is how much of a file's top is kept with each of its bad records.
const maxHeader = 64 << 10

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

	excerpt func() ([]byte, error) // once a format has given one, the pieces do not count

	// A format may make several records of one piece or excerpt, which cannot be kept apart.
	mapped, kept bool
	keptPiece    bool // at any time

	header              string // what the format has read of Text
	longHeader, sawHead bool
}

type piece struct {
	data, end string
	id        recordio.ID
}

// give says whether the format is being given the first piece.
func (o *original) give(current bool) {
	o.current = current
	if o.excerpt == nil {
		o.mapped, o.kept = false, false
	}
}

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
		o.give(true)
		err := yield(line)
		o.give(false)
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
		o.give(true)
		err := yield(row)
		o.give(false)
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
		o.give(true)
		err := yield(r)
		o.give(false)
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

// KeepAs takes a function that returns the next record as a file of its own, and reports whether it may be called.
func (s *Split) KeepAs(excerpt func() ([]byte, error)) bool {
	o := s.original
	if o != nil {
		o.excerpt, o.mapped, o.kept = excerpt, false, false
	}
	return o != nil
}

// CheckKept comes before a record goes to a mapper. It fails if that record shows an earlier one to be kept wrongly.
func (s *Split) CheckKept() error {
	switch o := s.original; {
	case o == nil:
	case o.kept:
		return errShared
	case o.keptPiece && !o.current && o.excerpt == nil:
		return errLate
	}
	return nil
}

// Mapped is told that the mapper has succeeded.
func (s *Split) Mapped() {
	if o := s.original; o != nil {
		o.mapped = true
	}
}
