package mrparquet

import (
	"bytes"
	"io"

	"github.com/gfskit/gfskit/internal/format/arrowdata"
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
	return arrowdata.SameTypes(theirs.Schema(), ours.Schema())
}
