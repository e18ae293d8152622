package mrparquet

import (
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/gfskit/gfskit/internal/format/hive"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/internal/task"
)

// A keyless writer leaves out the columns that have the names of its partition's keys, as Hive and
// Spark do. Readers take their values from the directories, and pyarrow refuses a table that has both.
type keyless struct {
	file   mapreduce.Writer[arrow.Record]
	schema *arrow.Schema // of the batches
	stored *arrow.Schema
	keys   map[int]hive.Directory // by column
}

// newKeyless returns nil if the file keeps every column. The caller sets the file.
func newKeyless(to io.Writer, schema *arrow.Schema) (*keyless, error) {
	part, ok := to.(*task.Part)
	if !ok {
		return nil, nil
	}
	w := &keyless{schema: schema, keys: map[int]hive.Directory{}}
	var stored []arrow.Field
	for i, field := range schema.Fields() {
		dir, isKey := hive.Find(part.Dir+"/", field.Name)
		switch {
		case !isKey:
			stored = append(stored, field)
		case !namesDirectory(field.Type):
			return nil, fmt.Errorf("the column %q has the type %v, and readers would show the partition key of that name in its place; rename one of them",
				field.Name, field.Type)
		default:
			w.keys[i] = dir
		}
	}
	if len(w.keys) == 0 || len(stored) == 0 { // a file needs a column
		return nil, nil
	}
	w.stored = arrow.NewSchema(stored, new(schema.Metadata()))
	return w, nil
}

// namesDirectory reports whether Arrow spells a type's values as PartitionBy does.
func namesDirectory(t arrow.DataType) bool {
	return arrow.IsInteger(t.ID()) || slices.Contains([]arrow.Type{arrow.STRING, arrow.LARGE_STRING, arrow.BOOL, arrow.DATE32}, t.ID())
}

func (w *keyless) Write(batch arrow.Record) error {
	if !slices.EqualFunc(batch.Schema().Fields(), w.schema.Fields(), sameColumn) {
		return mapreduce.Permanent(fmt.Errorf("a batch has the fields %v, but the output has %v", batch.Schema().Fields(), w.schema.Fields()))
	}
	var columns []arrow.Array
	for i, column := range batch.Columns() {
		dir, isKey := w.keys[i]
		if !isKey {
			columns = append(columns, column)
		} else if err := checkKey(column, int(batch.NumRows()), dir); err != nil {
			return mapreduce.Permanent(err)
		}
	}
	rest := array.NewRecord(w.stored, columns, batch.NumRows())
	defer rest.Release()
	return w.file.Write(rest)
}

func sameColumn(a, b arrow.Field) bool { return a.Name == b.Name && arrow.TypeEqual(a.Type, b.Type) }

// checkKey makes sure that nothing is lost with a column.
func checkKey(column arrow.Array, rows int, dir hive.Directory) error {
	want := dir.Text()
	if n, err := strconv.ParseInt(want, 10, 64); err == nil && arrow.IsInteger(column.DataType().ID()) {
		want = strconv.FormatInt(n, 10) // month=03
	}
	for i := range rows {
		value := ""
		if column.IsValid(i) {
			value = column.ValueStr(i)
		}
		if value != want {
			return fmt.Errorf("a row of the partition %s has %.80q in the column of that name, which readers would not show; rename the key or the column",
				dir.Name, value)
		}
	}
	return nil
}

func (w *keyless) Close() error { return w.file.Close() }
