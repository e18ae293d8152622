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

func TestConditionsSkipRowGroupsAndCountThem(t *testing.T) {
	input := mrparquet.ReadBatchesWith(mrparquet.ReadOptions{Where: []mrparquet.Condition{{Column: "id", Op: "<", Value: 50}}})
	files := mrtest.Files{"a": fileByArrow(t, idSchema, idRows(300))}
	for _, splitBytes := range []int64{0, 500} {
		result, err := mrtest.Run(t.Context(), printing(input), mrtest.Options{Inputs: files, SplitBytes: splitBytes})
		if err != nil {
			t.Fatal(err)
		}
		if result.Output != idRows(50) || result.Report.Counters["parquet_row_groups_read"] != 2 || result.Report.Counters["parquet_row_groups_skipped"] != 6 {
			t.Errorf("splits of %d: got %+v", splitBytes, result)
		}
	}
}

func TestFilesThatDifferGiveOneSchema(t *testing.T) {
	older := arrow.NewSchema([]arrow.Field{{Name: "id", Type: arrow.PrimitiveTypes.Int8}}, nil)
	newer := arrow.NewSchema([]arrow.Field{{Name: "note", Type: arrow.BinaryTypes.String}, idSchema.Field(0)}, nil)
	files := mrtest.Files{"1.parquet": fileByArrow(t, older, `{"id":1}`), "2.parquet": fileByArrow(t, newer, `{"id":1000,"note":"new"}`)}
	run := func(id arrow.DataType) (*mrtest.Result, error) {
		columns := []mrparquet.Column{{Name: "id", Type: id}, {Name: "note", Type: arrow.BinaryTypes.String, Optional: true}}
		want := arrow.NewSchema([]arrow.Field{{Name: "id", Type: id, Nullable: true}, {Name: "note", Type: columns[1].Type, Nullable: true}}, nil)
		return mrtest.Run(t.Context(), &mapreduce.MapJob[arrow.Record, string]{
			Input: mrparquet.ReadBatchesWith(mrparquet.ReadOptions{Columns: columns}), Output: mapreduce.WriteLines(),
			Map: func(_ *mapreduce.Task, batch arrow.Record, emit func(string)) error {
				emit(fmt.Sprint(batch.Schema().Equal(want), batch.Columns()))
				return nil
			},
		}, mrtest.Options{Inputs: files})
	}
	result, err := run(arrow.PrimitiveTypes.Int32)
	if err != nil || result.Output != "true [[1] [(null)]]\ntrue [[1000] [\"new\"]]\n" {
		t.Errorf("got %+v and %v", result, err)
	}
	_, err = run(arrow.PrimitiveTypes.Int8)
	if err == nil || !strings.Contains(err.Error(), "2.parquet") || !strings.Contains(err.Error(), `"id" has the type int64, and its value "1000" does not fit int8`) {
		t.Errorf("a value that does not fit gave %v", err)
	}
}
