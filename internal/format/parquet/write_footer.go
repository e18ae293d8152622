package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"reflect"
	"slices"
)

// The fields of FileMetaData, and of RowGroup.
const (
	fileVersion, fileSchema, fileRowCount, fileGroups, fileMetadata, fileWriter, fileOrders = 1, 2, 3, 4, 5, 6, 7

	groupColumns, groupPlainBytes, groupRowCount, groupOffset, groupStoredBytes = 1, 2, 3, 5, 6
)

// writerName has the form that readers parse before they trust statistics. Raise the number
// on mending a fault in what is written, so that they can tell the files apart.
const writerName = "gfskit version 1.0.0"

// A footerWriter collects what a file's footer says.
type footerWriter struct {
	schema, metadata []thriftStruct
	columns          int
	rows             int64
	groups           encodedStructs
}

func (f *footerWriter) addGroup(group thriftStruct) {
	f.rows += thriftValue[int64](group, groupRowCount)
	f.groups = append(f.groups, bytes.Clone(new(thriftEncoder).encode(group)))
}

func (f *footerWriter) writeTo(out *countingWriter) {
	footer := thriftStruct{{fileVersion, int32(2)}, {fileSchema, f.schema}, {fileRowCount, f.rows}, {fileGroups, f.groups}}
	if f.metadata != nil {
		footer = append(footer, thriftField{fileMetadata, f.metadata})
	}
	byType := thriftStruct{{1, thriftStruct{}}} // without an order, a column's bounds mean nothing
	footer = append(footer, thriftField{fileWriter, writerName}, thriftField{fileOrders, slices.Repeat([]thriftStruct{byType}, f.columns)})
	putFooter(out, footer)
}

func putFooter(out *countingWriter, footer thriftStruct) {
	encoded := new(thriftEncoder).encode(footer)
	if len(encoded) > math.MaxInt32 {
		refuse("the Parquet file's footer would be over the format's limit of 2GiB")
	}
	out.put(encoded)
	out.put(append(binary.LittleEndian.AppendUint32(nil, uint32(len(encoded))), magic...))
}

// Concat makes one file of those that a [Writer] wrote with one schema. It copies their pages as they are.
func Concat(w io.Writer, parts iter.Seq2[*io.SectionReader, error]) (err error) {
	defer catch(&err)
	out := &countingWriter{to: w}
	out.put([]byte(magic))
	var joined footerWriter
	for part, err := range parts {
		if err == nil {
			err = joined.addPart(out, part)
		}
		if err != nil {
			return fmt.Errorf("join the parts of the Parquet file: %w", err)
		}
	}
	joined.writeTo(out)
	return nil
}

func (f *footerWriter) addPart(out *countingWriter, part *io.SectionReader) error {
	footer, start, err := partFooter(part)
	if err != nil {
		return err
	}
	schema := thriftValue[[]thriftStruct](footer, fileSchema)
	if f.schema == nil {
		f.schema, f.metadata = schema, thriftValue[[]thriftStruct](footer, fileMetadata)
		f.columns = len(thriftValue[[]thriftStruct](footer, fileOrders))
	}
	if !reflect.DeepEqual(schema, f.schema) {
		return errors.New("their schemas differ")
	}
	shift := out.written - magicBytes
	for _, group := range thriftValue[[]thriftStruct](footer, fileGroups) {
		shiftOffsets(group, shift, groupOffset)
		for _, column := range thriftValue[[]thriftStruct](group, groupColumns) {
			shiftOffsets(thriftValue[thriftStruct](column, chunkDetails), shift, chunkDataOffset, chunkDictionaryOffset)
		}
		f.addGroup(group)
	}
	copied, err := io.CopyN(out.to, io.NewSectionReader(part, magicBytes, start), start-magicBytes)
	out.written += copied
	return err
}

func shiftOffsets(s thriftStruct, shift int64, ids ...int16) {
	for i, f := range s {
		if offset, ok := f.value.(int64); ok && slices.Contains(ids, f.id) {
			s[i].value = offset + shift
		}
	}
}

// partFooter also returns where the footer starts. Unlike a reader's, it keeps every field.
func partFooter(part *io.SectionReader) (_ thriftStruct, start int64, err error) {
	end := part.Size() - tailBytes
	if end < magicBytes {
		return nil, 0, errNoPartFooter
	}
	tail := readAt(part, make([]byte, tailBytes), end)
	start = end - int64(binary.LittleEndian.Uint32(tail))
	if string(tail[4:]) != magic || start < magicBytes {
		return nil, 0, errNoPartFooter
	}
	footer, err := decodeThrift(readAt(part, make([]byte, end-start), start))
	if err != nil {
		return nil, 0, fmt.Errorf("a footer cannot be parsed: %w", err)
	}
	return footer, start, nil
}

var errNoPartFooter = errors.New("one is cut off")
