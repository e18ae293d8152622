// Package parquet reads and writes Apache Parquet files as Arrow record batches.
//
// A batch is read a column at a time, in these steps:
//
//	fetch.go, page.go        a column's bytes become pages
//	column.go, encoding.go   pages become entries: levels, and the values that are not null
//	condition.go             the entries of rows that fail a condition are dropped; lens.go says how they compare
//	widen.go                 values get the type that was asked for
//	node.go                  entries become Arrow arrays
package parquet

// Arrow v15 supplies the footer's structures, the schema and the arrays. Its readers
// are not used: they trust lengths, panic in goroutines of their own, take a damaged
// page for the end of a column, check no checksum, and lack LZ4 and BYTE_STREAM_SPLIT.

import (
	"bytes"
	"io"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/format/arrowdata"
)

// Is reports whether a file that starts with head is a Parquet file.
func Is(head []byte) bool {
	return bytes.HasPrefix(head, []byte(magic)) || bytes.HasPrefix(head, []byte(encryptedMagic))
}

// A File is a Parquet file whose footer has been read and checked. It is for one goroutine.
type File struct {
	whole  *io.SectionReader
	footer *footer
	root   *field

	durations map[*field]arrow.DataType // nil until readDurations
}

// Open reads the footer. Here and in every read, an error about the file's
// content is of the kind fault.Invalid, and an error of file itself is passed on.
func Open(file io.ReaderAt, size int64) (_ *File, err error) {
	defer catch(&err)
	f := &File{whole: io.NewSectionReader(file, 0, size)}
	f.footer = readFooter(f.whole)
	f.root = rootField(f.footer.Schema)
	return f, nil
}

// Schema describes the columns as they are stored. One that cannot be read has the type null.
func (f *File) Schema() *arrow.Schema { return arrow.NewSchema(arrowFields(f.root.children), nil) }

// A Request says what to read of a file. The zero value asks for all of it.
type Request struct {
	// Columns are those of the batches, in order. None means all.
	Columns []Column
	// Where leaves out every row that fails one of the conditions.
	Where []Condition
	// Views says, by the names in Where, what the caller will make of the batches' columns.
	// A condition compares that. Without a view, it compares the column in the batch.
	Views map[string]arrowdata.View
	// Path is the file's. A directory in it called name=value gives a column of
	// that value, if the file lacks the column and the request names it.
	Path string
	// Start and End choose the row groups whose middle lies in that range of bytes,
	// so that adjoining ranges share a file exactly. An End of zero is the file's.
	Start, End int64
	// Ranges, if there are any, leave out all other rows. They are in order, and do not overlap.
	Ranges []Range
	// Memory, if set, is what the process should stay within. If it is little, batches are smaller, and less is fetched ahead.
	Memory int64
	// AtGroup, if set, is told where a row group starts, before its batches come.
	AtGroup func(offset int64)
	// AtBatch, if set, is told which rows the next batch has.
	AtBatch func(Rows)
}

// A Range is the rows of a file from Start up to End. They count from 0.
type Range struct{ Start, End int64 }

// Rows says where in a file a batch lies.
type Rows struct {
	first  int64
	passes []bool // for each row from the first on, whether it is in the batch; nil if all are
}

// Index returns the file's row for a row of the batch. Both count from 0.
func (r Rows) Index(row int) int64 {
	for i, passes := range r.passes {
		if passes && row == 0 {
			return r.first + int64(i)
		}
		if passes {
			row--
		}
	}
	return r.first + int64(row)
}

// A Column is a field to read.
type Column struct {
	// Name may lead into structs, also through lists: "user.id" gives user with only its field id.
	Name string
	// Type, if set, is the type that the field is given, whatever the file has. A value
	// that it cannot hold is an error. Of a struct, only the fields of Type are read.
	Type arrow.DataType
	// Optional gives nulls if the file lacks the field, or a nullable field within Type. It needs Type.
	Optional bool
}

// A Report says what a read met.
type Report struct {
	// GroupsRead and GroupsSkipped count row groups. One is skipped if it is known,
	// without fetching it, that no row of it meets the conditions.
	GroupsRead, GroupsSkipped int64
	// LostNanoseconds is set if INT96 timestamps were cut to microseconds.
	LostNanoseconds bool
}

// Read passes batches of up to 8,192 rows or about 16 MiB to yield, and returns its
// error at once. They are never empty, and are in Go's memory, so yield may keep them.
// The file is read from several goroutines, until Read returns.
func (f *File) Read(request Request, yield func(arrow.Record) error) (Report, error) {
	if f.footer.Schema.NumColumns() == 0 { // as pandas saves an empty frame
		return Report{}, nil
	}
	r, err := newReader(f, request)
	if err != nil {
		return Report{}, err
	}
	err = r.eachGroup(func(group int) error { return r.readGroup(group, yield) })
	return r.report, err
}
