package mrparquet

import (
	"bytes"
	"fmt"
	"io"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/format/parquet"
)

// FitsBeside refuses to add to a table whose part has another type for one of the columns. Some tools
// fail on such a table, and DuckDB converts to the first file's type without a word. Columns may come and go.
func (o output[T]) FitsBeside(part *io.SectionReader) error {
	// An empty file of our own has the types as a reader sees them.
	var empty bytes.Buffer
	w, err := o.NewWriter(nil, &empty)
	if err == nil {
		err = w.Close()
	}
	if err != nil {
		return err
	}
	ours, err := parquet.Open(bytes.NewReader(empty.Bytes()), int64(empty.Len()))
	if err != nil {
		return err
	}
	theirs, err := parquet.Open(part, part.Size())
	if err != nil {
		return err
	}
	return sameTypes("", arrow.StructOf(theirs.Schema().Fields()...), arrow.StructOf(ours.Schema().Fields()...))
}

func sameTypes(column string, old, now arrow.DataType) error {
	oldNested, nested := old.(arrow.NestedType)
	if !nested || old.ID() != now.ID() {
		if !arrow.TypeEqual(old, now) {
			return fmt.Errorf("the column %s has the type %v there, and the job writes %v", column[1:], old, now)
		}
		return nil
	}
	for _, field := range now.(arrow.NestedType).Fields() {
		for _, oldField := range oldNested.Fields() {
			if oldField.Name != field.Name {
				continue
			}
			if err := sameTypes(column+"."+field.Name, oldField.Type, field.Type); err != nil {
				return err
			}
		}
	}
	return nil
}
