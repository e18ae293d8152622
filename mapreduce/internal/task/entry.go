package task

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"github.com/gfskit/gfskit/internal/badrecord"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/internal/format/table"
	"github.com/gfskit/gfskit/internal/format/text"
	"github.com/gfskit/gfskit/recordio"
)

// Why a record cannot be kept.
var (
	errNoBytes = errors.New("its format does not tell which bytes it was made of; " +
		"pass each record on while ReadLines, ReadRecords or ReadCSV gives its line or row, or call Split.KeepAs")
	errShared = errors.New("its format has made other records of the same line, row or batch, " +
		"which would come twice once that is fed in again; call Split.KeepAs for each record")
	errLate       = errors.New("its format passes records on after it has read their lines, so the wrong line would be kept; call Split.KeepAs for each record")
	errLongHeader = fmt.Errorf("its format has read more than %s of Split.Text, too much to keep as a header; call Split.KeepAs", bytesize.Size(maxHeader))
)

// Entry returns the current record as it is to be kept, without a reason. It returns nil if its bytes are kept already.
func (s *Split) Entry() (*badrecord.Entry, error) {
	o, e := s.original, &badrecord.Entry{}
	switch {
	case o.excerpt == nil && !o.current:
		return nil, errNoBytes
	case o.mapped:
		return nil, errShared
	case o.kept:
		return nil, nil
	case o.excerpt != nil:
		data, err := o.excerpt()
		if err != nil {
			return nil, err
		}
		e.Data, e.Excerpt = string(data), true
	case o.longHeader:
		return nil, errLongHeader
	default:
		o.keptPiece = true
		s.describePieces(e)
	}
	o.kept = true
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
