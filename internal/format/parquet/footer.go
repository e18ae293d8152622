package parquet

import (
	"bytes"
	"context"
	"encoding/binary"
	"io"
	"math"

	"github.com/apache/arrow/go/v15/parquet/metadata"
	"github.com/apache/arrow/go/v15/parquet/schema"
	"github.com/apache/thrift/lib/go/thrift"
)

const (
	magic, encryptedMagic = "PAR1", "PARE"
	magicBytes            = int64(len(magic))
	tailBytes             = 4 + magicBytes // the length of the footer, and the magic

	maxFooterBytes = 64 << 20
	maxDepth       = 128 // a list or a map takes two levels
)

// A footer has been checked: its chunks lie in the file and fit its schema, and its rows add up.
type footer struct {
	metadata.FileMetaData
	start        int64
	writer       *metadata.AppVersion
	unknownTypes map[int]bool // the columns whose annotation is newer than Arrow v15
}

// A chunk is the pages of one column in one row group.
type chunk struct {
	start, size, values int64
	codec               int
}

// another makes a value of a type that Arrow does not export.
func another[T any](*T) *T { return new(T) }

func compact(data *bytes.Buffer) thrift.TProtocol {
	return thrift.NewTCompactProtocolConf(&thrift.TMemoryBuffer{Buffer: data}, &thrift.TConfiguration{})
}

// readAt fails with the file system's own error, which another attempt may not meet.
func readAt(whole *io.SectionReader, p []byte, offset int64) []byte {
	if _, err := io.ReadFull(io.NewSectionReader(whole, offset, int64(len(p))), p); err != nil {
		panic(failure{err})
	}
	return p
}

func readFooter(whole *io.SectionReader) *footer {
	end := whole.Size() - tailBytes
	if end < magicBytes {
		damaged("it has no footer")
	}
	tail := readAt(whole, make([]byte, tailBytes), end)
	size := int64(binary.LittleEndian.Uint32(tail))
	if string(tail[4:]) == encryptedMagic {
		panic(failure{errEncrypted})
	}
	if string(tail[4:]) != magic || size > end-magicBytes {
		damaged("it has no footer")
	}
	if size > maxFooterBytes {
		refuse("the Parquet file's footer is over the limit of 64MiB; write larger row groups")
	}
	f := &footer{start: end - size}
	raw := another(f.FileMetaData.FileMetaData)
	f.FileMetaData.FileMetaData = raw
	if raw.Read(context.Background(), compact(bytes.NewBuffer(readAt(whole, make([]byte, size), f.start)))) != nil {
		damaged("its footer cannot be parsed")
	}
	if raw.IsSetEncryptionAlgorithm() {
		panic(failure{errEncrypted})
	}
	f.writer, f.unknownTypes = metadata.NewAppVersion(f.GetCreatedBy()), map[int]bool{}
	f.parseSchema()
	f.checkGroups()
	return f
}

func (f *footer) parseSchema() {
	// Arrow recurses, and allocates for the children that an element claims.
	elements := f.GetSchema()
	lacking := []int{1} // the children still to come, for each open group
	column := 0
	for _, element := range elements {
		children := int(element.GetNumChildren())
		if len(lacking) == 0 || children < 0 || children > len(elements) {
			damaged("its schema is not a tree")
		}
		lacking[len(lacking)-1]--
		lacking = append(lacking, children)
		if len(lacking) > maxDepth {
			refuse("the Parquet file's schema is over the limit of %d levels", maxDepth)
		}
		for len(lacking) > 0 && lacking[len(lacking)-1] == 0 {
			lacking = lacking[:len(lacking)-1]
		}
		// An annotation newer than Arrow v15, such as GEOMETRY or VARIANT: the column is read as it is stored.
		if element.IsSetLogicalType() && element.LogicalType.CountSetFieldsLogicalType() == 0 {
			element.LogicalType = nil
			f.unknownTypes[column] = f.unknownTypes[column] || children == 0
		}
		if children == 0 && element.IsSetType() {
			column++
		}
	}
	root, err := schema.FromParquet(elements)
	if err != nil {
		damaged("its schema is invalid (%v)", err)
	}
	f.Schema = schema.NewSchema(root.(*schema.GroupNode))
}

func (f *footer) checkGroups() {
	rows := int64(0)
	for i, group := range f.RowGroups {
		if group.NumRows < 0 || group.NumRows > math.MaxInt64-rows {
			damaged("row group %d has an invalid number of rows", i)
		}
		rows += group.NumRows
		if group.NumRows == 0 {
			continue
		}
		if len(group.Columns) != f.Schema.NumColumns() || len(group.Columns) == 0 {
			damaged("row group %d does not have the schema's columns", i)
		}
		for j, column := range group.Columns {
			if column.GetFilePath() != "" {
				refuse("the Parquet file is a summary, whose columns are in other files; read those")
			}
			if !column.IsSetMetaData() || int(column.MetaData.Type) != int(f.Schema.Column(j).PhysicalType()) {
				damaged("row group %d does not have the schema's columns", i)
			}
			if c := f.chunk(i, j); c.start < magicBytes || c.size < 0 || c.size > f.start-c.start || c.values < group.NumRows {
				damaged("row group %d has a column that lies outside the file, or is too short", i)
			}
		}
	}
	if rows != f.NumRows && f.NumRows != 0 { // early writers in Rust left the total at zero
		damaged("its row groups have %d rows, but its footer says %d", rows, f.NumRows)
	}
}

func (f *footer) chunk(group, column int) chunk {
	m := f.RowGroups[group].Columns[column].MetaData
	c := chunk{m.DataPageOffset, m.TotalCompressedSize, m.NumValues, int(m.Codec)}
	if at := m.GetDictionaryPageOffset(); at > 0 && at < c.start { // some writers put zero for none
		c.start = at
	}
	return c
}

// middle returns an offset in the file, which is the middle of a row group if its chunks lie together.
func (f *footer) middle(group int) int64 {
	start, end := f.start, int64(0)
	for column := range f.RowGroups[group].Columns {
		c := f.chunk(group, column)
		start, end = min(start, c.start), max(end, c.start+c.size)
	}
	return start + (end-start)/2
}

var javaSizes = metadata.NewAppVersionExplicit("parquet-mr", 1, 2, 9)

// reach returns where a chunk's pages end at the latest. The first writers in Java
// left the header of the dictionary's page out of its size (PARQUET-816).
func (f *footer) reach(c chunk) int64 {
	const longestHeader = 100
	if f.writer.LessThan(javaSizes) {
		return min(c.start+c.size+longestHeader, f.start)
	}
	return c.start + c.size
}
