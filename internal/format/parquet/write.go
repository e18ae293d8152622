package parquet

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"iter"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/compress"
	"github.com/apache/arrow/go/v15/parquet/file"
	"github.com/apache/arrow/go/v15/parquet/schema"
)

// A row group ends with the row that reaches either. It is held in memory until then.
const groupRows, groupBytes = 1 << 20, 32 << 20

// A Writer writes one file, with snappy pages.
type Writer struct {
	schema *arrow.Schema
	sink   *sink
	file   *file.Writer
	fields []*shredder
	leaves []*shredder
	// Of the row group that is being collected.
	rows, size int
}

// A sink remembers its first error, since Arrow's writer drops some and panics on others.
type sink struct {
	w   io.Writer
	err error
}

func (s *sink) Write(p []byte) (int, error) {
	if s.err == nil {
		_, s.err = s.w.Write(p)
	}
	return len(p), nil
}

// NewWriter starts a file. The schema must have fields.
func NewWriter(to io.Writer, of *arrow.Schema) (_ *Writer, err error) {
	defer catch(&err)
	if of == nil || of.NumFields() == 0 {
		refuse("a Parquet file needs a schema with fields")
	}
	w := &Writer{schema: of, sink: &sink{w: to}}
	var nodes schema.FieldList
	w.fields, nodes = w.shredders(of.Fields(), 0, 0)
	root := must(schema.NewGroupNode("schema", parquet.Repetitions.Required, nodes, noID))
	options := []parquet.WriterProperty{parquet.WithCompression(compress.Codecs.Snappy)}
	for _, leaf := range w.leaves {
		// Statistics leave out NaN, so a reader that skips row groups by them could lose it. And floats seldom repeat.
		if arrow.IsFloating(leaf.Type.ID()) {
			options = append(options, parquet.WithDictionaryFor(leaf.path(), false), parquet.WithStatsFor(leaf.path(), false))
		}
	}
	w.file = file.NewParquetWriter(w.sink, root, file.WithWriterProps(parquet.NewWriterProperties(options...)))
	return w, nil
}

func must[T any](value T, err error) T {
	if err != nil {
		refuse("cannot write Parquet: %w", err)
	}
	return value
}

// Write copies a batch, which must have the names and types of the schema.
func (w *Writer) Write(batch arrow.Record) (err error) {
	defer catch(&err)
	fits := int(batch.NumCols()) == len(w.fields)
	for i := 0; fits && i < len(w.fields); i++ {
		fits = batch.ColumnName(i) == w.fields[i].Name && arrow.TypeEqual(batch.Column(i).DataType(), w.fields[i].Type)
	}
	if !fits {
		refuse("a batch has the fields %v, but the output has %v", batch.Schema().Fields(), w.schema.Fields())
	}
	for row := range int(batch.NumRows()) {
		for i, field := range w.fields {
			field.add(batch.Column(i), row, 0)
		}
		if w.rows++; w.rows == groupRows || w.size >= groupBytes {
			w.flush()
		}
	}
	return w.sink.err
}

func (w *Writer) flush() {
	group := w.file.AppendRowGroup()
	for _, leaf := range w.leaves {
		column := must(group.NextColumn())
		leaf.writeTo(column)
		must(0, column.Close())
	}
	must(0, group.Close())
	w.rows, w.size = 0, 0
}

// Close writes the last row group and the footer.
func (w *Writer) Close() (err error) {
	defer catch(&err)
	if w.rows > 0 {
		w.flush()
	}
	must(0, w.file.Close())
	return w.sink.err
}

// Concat copies the parts' pages as they are, under one footer.
func Concat(w io.Writer, parts iter.Seq2[*io.SectionReader, error]) error {
	if _, err := io.WriteString(w, magic); err != nil {
		return err
	}
	var joined *footer
	shift := int64(0)
	for part, err := range parts {
		var f *footer
		if err == nil {
			f, err = shiftedFooter(part, shift)
		}
		if err == nil {
			_, err = io.Copy(w, io.NewSectionReader(part, magicBytes, f.start-magicBytes))
		}
		if err != nil {
			return fmt.Errorf("join the parts of the Parquet file: %w", err)
		}
		if shift += f.start - magicBytes; joined == nil {
			joined = f
		} else {
			joined.RowGroups, joined.NumRows = append(joined.RowGroups, f.RowGroups...), joined.NumRows+f.NumRows
		}
	}
	var encoded bytes.Buffer
	if err := joined.Write(context.Background(), compact(&encoded)); err != nil {
		return err
	}
	_, err := w.Write(append(binary.LittleEndian.AppendUint32(encoded.Bytes(), uint32(encoded.Len())), magic...))
	return err
}

// shiftedFooter describes a part whose pages lie that much later in a file.
func shiftedFooter(part *io.SectionReader, shift int64) (f *footer, err error) {
	defer catch(&err)
	f = readFooter(part)
	move := func(offsets ...*int64) {
		for _, offset := range offsets {
			if offset != nil && *offset > 0 {
				*offset += shift
			}
		}
	}
	for _, group := range f.RowGroups {
		group.Ordinal = nil // only encryption needs it
		move(group.FileOffset)
		for _, c := range group.Columns {
			move(&c.FileOffset, &c.MetaData.DataPageOffset, c.MetaData.DictionaryPageOffset, c.MetaData.IndexPageOffset)
		}
	}
	return f, nil
}
