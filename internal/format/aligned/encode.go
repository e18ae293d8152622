// Package aligned shows rows on a terminal, as a table whose columns line up.
//
// No task knows how wide the cells of the others are, so that takes two steps. An [Encoder] makes a line of
// each row. A [Writer] is given the lines of any number of Encoders, one after another, and aligns them.
//
//	header   01 | a mark and a name for each column, with tabs between | LF
//	row      the cells, with tabs between | LF
//
// No name or cell has a control character. The lines pass between processes of one program, and are not kept.
package aligned

import (
	"io"

	"github.com/gfskit/gfskit/internal/format/value"
	"github.com/gfskit/gfskit/internal/printable"
)

const (
	headerStart = '\x01'

	markNumber = '>' // to the right
	markWhole  = '=' // to the left
	markText   = '<' // to the left, and may be cut

	null = "NULL"
)

// An Encoder writes rows for a [Writer].
type Encoder struct {
	out        io.Writer
	schema     value.Schema
	line, cell []byte // scratch
}

// NewEncoder writes the header. Each row is written at once, so out should be buffered.
func NewEncoder(out io.Writer, schema value.Schema) (*Encoder, error) {
	e := &Encoder{out: out, schema: schema, line: []byte{headerStart}}
	for _, f := range schema {
		e.line = append(append(append(e.line, markOf(f.Type.Kind)), printable.Line(f.Name)...), '\t')
	}
	return e, e.endLine()
}

func markOf(kind value.Kind) byte {
	switch {
	case kind.IsNumber():
		return markNumber
	case kind == value.Date || kind == value.Time:
		return markWhole
	}
	return markText
}

// Write writes a row, but for any values after those of the schema.
func (e *Encoder) Write(row value.Row) error {
	e.line = e.line[:0]
	for i, f := range e.schema {
		e.cell = value.AppendText(e.cell[:0], row[i], f.Type)
		cell := printable.Line(string(e.cell))
		switch {
		case row[i].IsNull():
			cell = null
		case cell == null:
			cell = `"` + null + `"`
		}
		e.line = append(append(e.line, cell...), '\t')
	}
	return e.endLine()
}

// endLine puts an LF in place of the last tab. A table without columns has nothing to show.
func (e *Encoder) endLine() error {
	if len(e.schema) == 0 {
		return nil
	}
	e.line[len(e.line)-1] = '\n'
	_, err := e.out.Write(e.line)
	return err
}

// Close has nothing left to write.
func (e *Encoder) Close() error { return nil }
