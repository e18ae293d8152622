package parquet

import (
	"bytes"
	"io"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/schema"
)

// A Merger makes one file, with large row groups, of files that have one [Signature].
//
// It moves each column's levels and stored values from page to page, and gives the file the very schema and
// metadata of the first. Nothing passes through Arrow's types, so INT96, UUID and annotations that are
// unknown here stay what they are. Bloom filters, page indexes and claims of a sort order are left out.
// Files with categories keep their row groups, as merge_copy.go explains.
type Merger struct {
	to     io.Writer
	memory int64
	opts   WriterOptions

	signature []byte // nil until the first file, which chooses one of these:
	writer    *Writer
	copier    *groupCopier
}

// NewMerger takes what the process should stay within, and a directory as [WriterOptions] does.
// A Merger is of no use after an error.
func NewMerger(to io.Writer, memory int64, tempDir func() (string, error)) *Merger {
	return &Merger{to: to, memory: memory, opts: WriterOptions{Memory: memory / 4, TempDir: tempDir}}
}

// Add copies the rows of a file, and counts them.
func (m *Merger) Add(whole *io.SectionReader) (rows int64, err error) {
	defer catch(&err)
	f, d := describe(whole)
	if m.signature == nil {
		m.start(f, d)
	}
	if !bytes.Equal(d.signature(), m.signature) {
		refuse("its Parquet schema or metadata differs from that of the other files")
	}
	r := &reader{File: f, request: Request{Memory: m.memory}}
	for _, leaf := range storedLeaves(f.footer.Schema) {
		r.columns = append(r.columns, newColumn(r, leaf))
	}
	r.shareBytes()
	for _, c := range r.columns {
		c.share = min(c.share, stepBytes)
	}
	r.chooseGroups()
	err = r.eachGroup(func(group int) error {
		if left := f.footer.RowGroups[group].NumRows; m.copier != nil {
			checkGroup(r, left)
		} else {
			m.copyGroup(r, left)
		}
		rows += f.footer.RowGroups[group].NumRows
		return nil
	})
	if err == nil && m.copier != nil {
		m.copier.add(f)
	}
	return rows, err
}

// Close writes the last row group and the footer, if there was a file.
func (m *Merger) Close() error {
	switch {
	case m.copier != nil:
		return m.copier.Close()
	case m.writer != nil:
		return m.writer.Close()
	}
	return nil
}

// codecNames has the nearest codec that can be written.
var codecNames = map[int]string{codecNone: "none", codecGzip: "gzip", codecBrotli: "zstd", codecZstd: "zstd", codecHadoopLZ4: "lz4", codecLZ4: "lz4"}

func (m *Merger) start(f *File, d description) {
	m.signature = d.signature()
	if d.categorical {
		m.copier = newGroupCopier(m.to, d)
		return
	}
	if groups := f.footer.RowGroups; len(groups) > 0 && groups[0].NumRows > 0 {
		m.opts.Compression = codecNames[f.footer.chunk(0, 0).codec]
	}
	w := newWriter(m.to, m.opts)
	for i := range f.footer.Schema.NumColumns() {
		column := f.footer.Schema.Column(i)
		c := &chunkWriter{writer: w, physical: int32(column.PhysicalType()), width: storedWidth(column.SchemaNode().(*schema.PrimitiveNode))}
		c.schemaPlace = schemaPlace{column.ColumnPath(), uint8(column.MaxRepetitionLevel()), uint8(column.MaxDefinitionLevel())}
		if !f.footer.unknownTypes[i] {
			c.bounds = storedBounds(column, c.width)
		}
		w.chunks = append(w.chunks, c)
	}
	w.footer.metadata = d.metadata
	w.begin(d.schema)
	m.writer = w
}

// storedLeaves returns the columns as leaves whose values are not converted.
func storedLeaves(s *schema.Schema) (leaves []*field) {
	for i := range s.NumColumns() {
		column := s.Column(i)
		leaf := &field{Field: arrow.Field{Type: arrow.Null}, path: column.Path(), stored: column.SchemaNode().(*schema.PrimitiveNode), index: i}
		leaf.rep, leaf.def = uint8(column.MaxRepetitionLevel()), uint8(column.MaxDefinitionLevel())
		def := leaf.def
		for node := column.SchemaNode(); node.Parent() != nil; node = node.Parent() {
			if node.RepetitionType() == parquet.Repetitions.Repeated {
				leaf.lists = append([]uint8{def}, leaf.lists...)
			}
			if node.RepetitionType() != parquet.Repetitions.Required {
				def--
			}
		}
		leaves = append(leaves, leaf)
	}
	return leaves
}

// storedBounds follows the orders of LogicalTypes.md. A column gets no bounds if its order is undefined, or is not known here.
func storedBounds(column *schema.Column, width int) boundsWriter {
	b := boundsWriter{width: width}
	physical, unsigned := column.PhysicalType(), false
	switch t := column.LogicalType().(type) {
	case schema.IntervalLogicalType, schema.NullLogicalType:
		return b
	case schema.Float16LogicalType:
		b.order, b.isFloat = orderOfHalves, true
		return b
	case *schema.DecimalLogicalType:
		if physical == parquet.Types.FixedLenByteArray {
			b.order = orderBy(width, compareSignedBytes)
		}
		if physical == parquet.Types.FixedLenByteArray || physical == parquet.Types.ByteArray {
			return b
		}
	case *schema.IntLogicalType:
		unsigned = !t.IsSigned()
	case schema.StringLogicalType, schema.EnumLogicalType, schema.JSONLogicalType:
		b.isText = true
	}
	switch {
	case physical == parquet.Types.Boolean:
		b.order = orderOf[uint8]
	case physical == parquet.Types.Int32 && unsigned:
		b.order = orderOf[uint32]
	case physical == parquet.Types.Int32:
		b.order = orderOf[int32]
	case physical == parquet.Types.Int64 && unsigned:
		b.order = orderOf[uint64]
	case physical == parquet.Types.Int64:
		b.order = orderOf[int64]
	case physical == parquet.Types.Float:
		b.order, b.isFloat = orderOf[float32], true
	case physical == parquet.Types.Double:
		b.order, b.isFloat = orderOf[float64], true
	case physical != parquet.Types.Int96:
		b.order = orderBy(width, bytes.Compare)
	}
	return b
}

// checkGroup decodes all rows, since damage that was copied would stop a reader of the other files' rows.
func checkGroup(r *reader, left int64) {
	for left > 0 {
		left -= int64(r.take(stepRows, left))
	}
}

func (m *Merger) copyGroup(r *reader, left int64) {
	w := m.writer
	for left > 0 {
		rows := r.take(min(stepRows, groupRows-w.rows), left)
		for i, c := range r.columns {
			w.chunks[i].addEntries(&c.batch)
		}
		w.endStep(rows)
		left -= int64(rows)
	}
}

func (c *chunkWriter) addEntries(e *entries) {
	c.entries += len(e.defs)
	c.bounds.nulls += int64(len(e.defs) - e.values.len())
	c.reps = append(c.reps, e.reps...)
	if c.def > 0 {
		c.defs = append(c.defs, e.defs...)
	}
	switch {
	case c.physical == storedBool:
		for _, value := range e.values.data {
			c.plain = append(c.plain, min(value, 1))
		}
	case c.width > 0:
		c.plain = append(c.plain, e.values.data...)
	default:
		for i := range e.values.len() {
			c.plain = appendWithLength(c.plain, e.values.at(i))
		}
	}
}
