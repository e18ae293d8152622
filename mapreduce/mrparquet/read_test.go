package mrparquet_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"
	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/pqarrow"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrparquet"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

var idSchema = arrow.NewSchema([]arrow.Field{{Name: "id", Type: arrow.PrimitiveTypes.Int64}}, nil)

// idRows are the ids below n, as JSON Lines.
func idRows(n int) string {
	var rows strings.Builder
	for i := range n {
		fmt.Fprintf(&rows, "{\"id\":%d}\n", i)
	}
	return rows.String()
}

// fileByArrow writes JSON Lines with Arrow's own writer, in row groups of 40 rows.
func fileByArrow(t *testing.T, schema *arrow.Schema, rows string) string {
	t.Helper()
	batch, _, err := array.RecordFromJSON(memory.DefaultAllocator, schema, strings.NewReader(rows), array.WithMultipleDocs())
	if err != nil {
		t.Fatal(err)
	}
	var file bytes.Buffer
	table := array.NewTableFromRecords(schema, []arrow.Record{batch})
	if err := pqarrow.WriteTable(table, &file, 40, parquet.NewWriterProperties(), pqarrow.DefaultWriterProps()); err != nil {
		t.Fatal(err)
	}
	return file.String()
}

// printing makes a job that writes the rows of an input as JSON Lines.
func printing(input mapreduce.Input[arrow.Record]) mapreduce.Program {
	return &mapreduce.MapJob[arrow.Record, string]{
		Input: input, Output: mapreduce.WriteLines(),
		Map: func(_ *mapreduce.Task, batch arrow.Record, emit func(string)) error {
			var rows strings.Builder
			err := array.RecordToJSON(batch, &rows)
			emit(strings.TrimSuffix(rows.String(), "\n"))
			return err
		},
	}
}

func TestSplitsShareRowGroups(t *testing.T) {
	file := fileByArrow(t, idSchema, idRows(300))
	copying := &mapreduce.MapJob[arrow.Record, arrow.Record]{
		Input: mrparquet.ReadBatches(), Output: mrparquet.WriteBatches(idSchema),
		Map: func(_ *mapreduce.Task, batch arrow.Record, emit func(arrow.Record)) error { emit(batch); return nil },
	}
	for _, splitBytes := range []int64{0, 500, 2000} {
		copied, err := mrtest.Run(t.Context(), copying, mrtest.Options{Inputs: mrtest.Files{"a": file, "b.txt": "text"}, InDirectory: true, SplitBytes: splitBytes})
		if err != nil || len(copied.Warnings) != 1 {
			t.Fatalf("splits of %d: %v, %+v", splitBytes, err, copied)
		}
		printed, err := mrtest.Run(t.Context(), printing(mrparquet.ReadBatches()), mrtest.Options{Inputs: mrtest.Files{"a": copied.Output}})
		if err != nil || printed.Output != idRows(300) {
			t.Errorf("splits of %d: the rows differ (%v)", splitBytes, err)
		}
	}
	_, err := mrtest.Run(t.Context(), copying, mrtest.Options{Inputs: mrtest.Files{"cut.parquet": file[:len(file)-1]}, InDirectory: true, SkipBadRecords: 9})
	if err == nil || !strings.Contains(err.Error(), "cut.parquet") || !strings.Contains(err.Error(), "cut off") {
		t.Errorf("a file that is cut off gave %v", err)
	}
}
