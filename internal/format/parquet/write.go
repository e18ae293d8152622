package parquet

// A value passes through these steps, each in a file of its own:
//
//	write_shred.go       from Arrow's arrays to the levels and plain values of a column
//	write_chunk.go       from those to pages, with write_dictionary.go and write_bounds.go
//	write_spill.go       where the pages wait until their row group is complete
//	write_footer.go      the row groups' descriptions, in write_thrift.go's encoding
//
// Arrow's writer is not used: it writes no checksums, drops errors, and has no bound on its memory.

import (
	"cmp"
	"io"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/format/arrowdata"
)

const (
	// A row group ends when it reaches either. The bytes are those before compression.
	groupRows, groupBytes = 1 << 20, 32 << 20

	// Rows are taken in steps of at most this much, or of one row. Pages and row groups end between steps.
	stepRows, stepBytes = 4096, 256 << 10

	// A page ends when its levels and plain values reach a size between these, which depends on the memory.
	leastPageBytes, mostPageBytes = 512, 256 << 10

	defaultWriterMemory = 64 << 20
)

// WriterOptions have useful zero values.
type WriterOptions struct {
	// Compression is a name that [CheckCompression] takes.
	Compression string
	// Memory is about the most bytes that the writer holds, 64 MiB by default. A
	// row comes on top, and some 100 bytes for each column of each row group.
	Memory int64
	// TempDir returns the directory for the pages that do not fit in Memory. Nil is the system's.
	TempDir func() (string, error)
}

// A Writer writes one file. It is of no use after an error. An error about the
// rows or the options is a fault.Invalid, and one of the output is passed on.
type Writer struct {
	schema *arrow.Schema
	out    countingWriter
	fields []*shredder
	chunks []*chunkWriter
	pages  pageEncoder
	footer footerWriter

	// A quarter of the memory each is for the pages that are being filled, the dictionaries, and
	// the pages that wait. The rest covers the growth of buffers, and the codec.
	pageBytes      int
	dictionaryRoom int
	waiting        spill

	rows int // of the row group that is being collected
}

type countingWriter struct {
	to      io.Writer
	written int64
}

func (c *countingWriter) put(data []byte) {
	if _, err := c.to.Write(data); err != nil {
		panic(failure{err})
	}
	c.written += int64(len(data))
}

// NewWriter starts a file. The schema must have fields.
func NewWriter(to io.Writer, of *arrow.Schema, opts WriterOptions) (_ *Writer, err error) {
	defer catch(&err)
	if of == nil || of.NumFields() == 0 {
		refuse("a Parquet file needs a schema with fields")
	}
	w := newWriter(to, opts)
	layout := schemaWriter{writer: w}
	w.schema, w.fields = of, layout.root(of)
	if layout.needsArrow {
		w.footer.metadata = []thriftStruct{arrowSchemaEntry(of)}
	}
	w.begin(layout.elements)
	return w, nil
}

func newWriter(to io.Writer, opts WriterOptions) *Writer {
	codec, err := newCodec(opts.Compression)
	if err != nil {
		panic(failure{err})
	}
	quarter := int(min(cmp.Or(opts.Memory, defaultWriterMemory)/4, 1<<30))
	return &Writer{out: countingWriter{to: to}, pages: pageEncoder{codec: codec}, dictionaryRoom: quarter, waiting: spill{limit: quarter, dir: opts.TempDir}}
}

// begin starts the file, once the writer has a chunk for each column of the schema.
func (w *Writer) begin(schema []thriftStruct) {
	w.footer.schema, w.footer.columns = schema, len(w.chunks)
	w.pageBytes = max(leastPageBytes, min(mostPageBytes, w.dictionaryRoom/len(w.chunks)))
	w.out.put([]byte(magic))
}

// Write copies a batch, which must have the names and types of the schema.
func (w *Writer) Write(batch arrow.Record) (err error) {
	defer catch(&err)
	w.checkSchema(batch)
	for from, rows := 0, int(batch.NumRows()); from < rows; {
		n := min(rows-from, stepRows, groupRows-w.rows)
		for n > 1 && w.measure(batch, from, n) > stepBytes {
			n /= 2
		}
		for i, field := range w.fields {
			field.add(arrowdata.RangeOf(batch.Column(i).Data(), from, n), 0, 0)
		}
		from += n
		w.endStep(n)
	}
	return nil
}

func (w *Writer) checkSchema(batch arrow.Record) {
	fits := int(batch.NumCols()) == len(w.fields)
	for i := 0; fits && batch.Schema() != w.schema && i < len(w.fields); i++ {
		fits = batch.ColumnName(i) == w.fields[i].Name && arrow.TypeEqual(batch.Column(i).DataType(), w.fields[i].Type)
	}
	if !fits {
		refuse("a batch has the fields %v, but the output has %v", batch.Schema().Fields(), w.schema.Fields())
	}
}

func (w *Writer) measure(batch arrow.Record, from, n int) (size int) {
	for i, field := range w.fields {
		size += field.measure(arrowdata.RangeOf(batch.Column(i).Data(), from, n))
	}
	return size
}

func (w *Writer) endStep(rows int) {
	size := int64(0)
	for _, c := range w.chunks {
		if c.pending() >= w.pageBytes {
			c.endPage()
		}
		size += c.plainBytes + int64(c.pending()+len(c.dictionary.plain))
	}
	w.rows += rows
	if w.rows == groupRows || size >= groupBytes {
		w.endGroup()
	}
}

func (w *Writer) endGroup() {
	start, plainBytes := w.out.written, int64(0)
	columns := make([]thriftStruct, len(w.chunks))
	for i, c := range w.chunks {
		var size int64
		columns[i], size = c.end()
		plainBytes += size
	}
	w.footer.addGroup(thriftStruct{
		{groupColumns, columns}, {groupPlainBytes, plainBytes}, {groupRowCount, int64(w.rows)},
		{groupOffset, start}, {groupStoredBytes, w.out.written - start},
	})
	w.waiting.reset()
	w.rows = 0
}

// Close writes the last row group and the footer.
func (w *Writer) Close() (err error) {
	defer catch(&err)
	defer w.waiting.close()
	if w.rows > 0 {
		w.endGroup()
	}
	w.footer.writeTo(&w.out)
	return nil
}
