// Package mrparquet lets jobs read and write Apache Parquet files as Arrow record
// batches. It is apart from package mapreduce so that only programs that import it link Arrow.
package mrparquet

// Arrow v15 supplies the footer's structures, the schema, the arrays and the writer
// of pages. Its readers are not used: they trust lengths, panic in goroutines of
// their own, take a damaged page for the end of a column, check no checksum, and
// lack LZ4 and BYTE_STREAM_SPLIT.

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/gfskit/gfskit/mapreduce"
)

const (
	// A batch ends with the row that reaches either.
	batchRows, batchBytes = 8192, 16 << 20

	maxRowBytes = 256 << 20
)

// ReadBatches reads Parquet files. Tasks share a file row group by row group, and
// get each in batches of up to 8,192 rows or about 16 MiB.
//
// If columns are named, only they are read, and batches have them in that order.
// "user.id" gives the column user with only its field id, also through lists. A
// name that the file lacks is an error, unless a directory in its path is called
// name=value: then it is a column of that string.
//
// Schemas are not compared. The batches are in Go's memory, so Map may keep them,
// and need not release them.
func ReadBatches(columns ...string) mapreduce.Input[arrow.Record] { return input{columns} }

type input struct{ columns []string }

func (in input) Read(t *mapreduce.Task, s *mapreduce.Split, yield func(arrow.Record) error) error {
	head, err := s.Head()
	switch {
	case err != nil || len(head) == 0:
		return err
	case bytes.HasPrefix(head, []byte(encryptedMagic)):
		return errEncrypted
	case !bytes.HasPrefix(head, []byte(magic)):
		return s.WrongFormat("it is not a Parquet file")
	}
	whole, err := s.Bytes()
	if err != nil {
		return err
	}
	r, err := newReader(whole, s.File, in.columns)
	if err != nil {
		return err
	}
	for i, group := range r.footer.RowGroups {
		if group.NumRows == 0 {
			continue
		}
		if start := r.footer.chunk(i, 0).start; start >= s.Start && start < s.End {
			s.AtOffset(start)
			if err := r.readGroup(i, yield); err != nil {
				return err
			}
		}
	}
	if r.lostNanoseconds {
		t.Warn("its INT96 timestamps have nanoseconds, and were cut to microseconds")
	}
	return nil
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

func newReader(whole *io.SectionReader, path string, columns []string) (r *reader, err error) {
	defer catch(&err)
	r = &reader{whole: whole}
	r.footer = readFooter(whole)
	if r.footer.Schema.NumColumns() == 0 { // as pandas saves an empty frame
		return r, nil
	}
	r.fields = r.choose(path, columns)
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
	panic(failure{mapreduce.Permanent(fmt.Errorf(format, args...))})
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
		*err = mapreduce.Permanent(fmt.Errorf("the Parquet file is malformed: %v", cause))
	}
}

var errEncrypted = mapreduce.Permanent(errors.New("the Parquet file is encrypted, which is not supported"))
