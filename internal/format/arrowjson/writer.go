// Package arrowjson writes the rows of Arrow batches as JSON Lines, with every value exact.
//
// Arrow v15's own JSON rounds decimals, misreads small float16s, overflows on far
// dates and fails on NaN. Where it is right, the forms here are the same. They are
// listed in docs/arrow.md.
package arrowjson

import (
	"bufio"
	"fmt"
	"io"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/gfskit/gfskit/internal/fault"
)

// A Writer writes an object on a line for each row, with the keys in the order of
// the columns. Batches may differ in their schemas.
type Writer struct {
	// out keeps its first error for Flush, so a write to it needs no check.
	out *bufio.Writer
}

// NewWriter returns a writer that buffers. Call Close after the last batch.
func NewWriter(w io.Writer) *Writer { return &Writer{bufio.NewWriterSize(w, 32<<10)} }

// Write writes a batch's rows. One that JSON cannot hold gives an error of the kind
// [fault.Invalid], and may leave its line unfinished.
func (w *Writer) Write(batch arrow.Record) error {
	row := w.object(batch.Schema().Fields(), batch.Columns())
	for i := range int(batch.NumRows()) {
		if err := row(i); err != nil {
			return fault.Errorf(fault.Invalid, "cannot write a row as JSON: %v", err)
		}
		if err := w.out.WriteByte('\n'); err != nil {
			return err
		}
	}
	return nil
}

// Close writes what is buffered. It does not close the stream beneath.
func (w *Writer) Close() error { return w.out.Flush() }

// A column writes the value at an index of its array. Its errors are about that value.
type column func(i int) error

func (w *Writer) put(text string) { _, _ = w.out.WriteString(text) }

func (w *Writer) column(a arrow.Array) column {
	valid, allNull := w.valid(a), a.DataType().ID() == arrow.NULL // whose IsNull is false
	return func(i int) error {
		if allNull || a.IsNull(i) {
			w.put("null")
			return nil
		}
		return valid(i)
	}
}

// valid returns a column that is asked only for values that are not null.
func (w *Writer) valid(a arrow.Array) column {
	switch a := a.(type) {
	case array.ExtensionArray:
		return w.column(a.Storage())
	case *array.Dictionary:
		if a.Len() == 0 { // and it may have no dictionary
			return nil
		}
		return through(w.column(a.Dictionary()), a.GetValueIndex)
	case *array.RunEndEncoded:
		return through(w.column(a.Values()), a.GetPhysicalIndex)
	case array.ListLike: // a map too, whose entries are a key and a value
		return w.list(a)
	case *array.Struct:
		fields := make([]arrow.Array, a.NumField())
		for i := range fields {
			fields[i] = a.Field(i)
		}
		return w.object(a.DataType().(*arrow.StructType).Fields(), fields)
	case array.Union:
		return w.union(a)
	}
	appendValue := scalar(a)
	return func(i int) error {
		value, err := appendValue(w.out.AvailableBuffer(), i)
		_, _ = w.out.Write(value)
		return err
	}
}

func through(values column, index func(int) int) column {
	return func(i int) error { return values(index(i)) }
}

func (w *Writer) object(fields []arrow.Field, arrays []arrow.Array) column {
	keys, values := make([]string, len(fields)), make([]column, len(fields))
	for j, f := range fields {
		key, err := appendString(nil, f.Name)
		if err != nil {
			return func(int) error { return fmt.Errorf("the name of the field %q is not UTF-8", f.Name) }
		}
		keys[j], values[j] = string(key)+":", w.column(arrays[j])
	}
	return func(i int) error {
		w.put("{")
		for j, value := range values {
			if j > 0 {
				w.put(",")
			}
			w.put(keys[j])
			if err := value(i); err != nil {
				return fmt.Errorf("field %q: %w", fields[j].Name, err)
			}
		}
		w.put("}")
		return nil
	}
}

func (w *Writer) list(a array.ListLike) column {
	element := w.column(a.ListValues())
	return func(i int) error {
		start, end := a.ValueOffsets(i)
		w.put("[")
		for j := start; j < end; j++ {
			if j > start {
				w.put(",")
			}
			if err := element(int(j)); err != nil {
				return err
			}
		}
		w.put("]")
		return nil
	}
}

// union writes the value of whichever member a row has.
func (w *Writer) union(a array.Union) column {
	members := make([]column, a.NumFields())
	for m := range members {
		members[m] = w.column(a.Field(m))
	}
	return func(i int) error {
		if dense, ok := a.(*array.DenseUnion); ok {
			return members[a.ChildID(i)](int(dense.ValueOffset(i)))
		}
		return members[a.ChildID(i)](i)
	}
}
