// Package parquet reads and writes Apache Parquet files as Arrow record batches.
package parquet

// Arrow v15 supplies the footer's structures, the schema, the arrays and the writer
// of pages. Its readers are not used: they trust lengths, panic in goroutines of
// their own, take a damaged page for the end of a column, check no checksum, and
// lack LZ4 and BYTE_STREAM_SPLIT.

import (
	"bytes"
	"fmt"
	"io"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/gfskit/gfskit/internal/fault"
)

const (
	// A batch ends with the row that reaches either.
	batchRows, batchBytes = 8192, 16 << 20

	maxRowBytes = 256 << 20
)

// Is reports whether a file that starts with head is a Parquet file.
func Is(head []byte) bool {
	return bytes.HasPrefix(head, []byte(magic)) || bytes.HasPrefix(head, []byte(encryptedMagic))
}

// A File is a Parquet file whose footer has been read and checked.
type File struct {
	whole  *io.SectionReader
	footer *footer
}

// Open reads the footer. Here and in every read, an error about the file's
// content is a [fault.Invalid], and an error of file itself is passed on.
func Open(file io.ReaderAt, size int64) (_ *File, err error) {
	defer catch(&err)
	whole := io.NewSectionReader(file, 0, size)
	return &File{whole, readFooter(whole)}, nil
}

// A Request says what to read of a file. The zero value asks for all of it.
type Request struct {
	// Columns are those of the batches, in order. None means all.
	Columns []Column
	// Path is the file's. A directory in it called name=value gives a column of
	// that string, if the file lacks the column and the request names it.
	Path string
	// Group is called before each row group that has rows, with an offset that lies
	// in it, and reports whether to read the group. Nil reads all.
	Group func(offset int64) bool
}

// A Column is a field to read.
type Column struct {
	// Name may lead into structs, also through lists: "user.id" gives user with only its field id.
	Name string
}

// A Report says what a read met.
type Report struct {
	// LostNanoseconds is set if INT96 timestamps were cut to microseconds.
	LostNanoseconds bool
}

// Read passes batches of up to 8,192 rows or about 16 MiB to yield, and returns
// its error at once. They are in Go's memory, so yield may keep them.
func (f *File) Read(request Request, yield func(arrow.Record) error) (Report, error) {
	r, err := newReader(f, request)
	if err != nil {
		return Report{}, err
	}
	for i, group := range f.footer.RowGroups {
		if group.NumRows == 0 || request.Group != nil && !request.Group(f.footer.chunk(i, 0).start) {
			continue
		}
		if err := r.readGroup(i, yield); err != nil {
			return Report{}, err
		}
	}
	return Report{LostNanoseconds: r.lostNanoseconds}, nil
}

// A reader makes batches of the chosen columns of one file.
type reader struct {
	whole  *io.SectionReader
	footer *footer
	fields []*node
	schema *arrow.Schema

	held            int64 // bytes of the columns' current pages and dictionaries
	size            int   // bytes of the current batch
	lostNanoseconds bool
}

func newReader(f *File, request Request) (r *reader, err error) {
	defer catch(&err)
	r = &reader{whole: f.whole, footer: f.footer}
	if r.footer.Schema.NumColumns() == 0 { // as pandas saves an empty frame
		return r, nil
	}
	r.fields = r.choose(request.Path, request.Columns)
	r.schema = arrow.NewSchema(fieldsOf(r.fields), nil)
	return r, nil
}

func (r *reader) readGroup(group int, yield func(arrow.Record) error) error {
	rows := r.footer.RowGroups[group].NumRows
	for done := int64(0); done < rows; {
		batch, err := r.batch(group, done, rows)
		if err != nil {
			return fmt.Errorf("row group %d: %w", group, err)
		}
		done += batch.NumRows()
		if err := yield(batch); err != nil {
			return err
		}
	}
	return nil
}

// batch reads on from the row start, in a group of so many rows.
func (r *reader) batch(group int, start, rows int64) (_ arrow.Record, err error) {
	defer catch(&err)
	if start == 0 {
		r.held = 0
		r.eachColumn(func(c *column) { c.open(r.footer.chunk(group, c.index)) })
	}
	n := int64(0)
	for r.size = 0; n < min(batchRows, rows-start) && r.size < batchBytes; n++ {
		for _, field := range r.fields {
			field.read(0, 0)
		}
	}
	if start+n == rows {
		r.eachColumn((*column).close)
	}
	arrays := make([]arrow.Array, len(r.fields))
	for i, field := range r.fields {
		arrays[i] = array.MakeFromData(field.take())
	}
	return array.NewRecord(r.schema, arrays, n), nil
}

func (r *reader) eachColumn(do func(*column)) {
	for _, field := range r.fields {
		for _, c := range field.columns {
			do(c)
		}
	}
}

// A failure unwinds the decoders, which would otherwise return an error with every value.
type failure struct{ error }

func refuse(format string, args ...any) {
	panic(failure{fault.Errorf(fault.Invalid, format, args...)})
}

func damaged(format string, args ...any) {
	refuse("the Parquet file is cut off or damaged: "+format, args...)
}

// catch ends a failure, or a panic, which is how Arrow reports a bad schema.
func catch(err *error) {
	switch cause := recover().(type) {
	case nil:
	case failure:
		*err = cause.error
	default:
		*err = fault.Errorf(fault.Invalid, "the Parquet file is malformed: %v", cause)
	}
}

var errEncrypted = fault.Errorf(fault.Invalid, "the Parquet file is encrypted, which is not supported")
