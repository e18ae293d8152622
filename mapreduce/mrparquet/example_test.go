package mrparquet_test

import (
	"context"
	"fmt"
	"log"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrparquet"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

// One job writes lines as a Parquet file, and another reads it.
func Example() {
	schema := arrow.NewSchema([]arrow.Field{{Name: "city", Type: arrow.BinaryTypes.String}}, nil)
	write := &mapreduce.MapJob[string, arrow.Record]{
		Input: mapreduce.ReadLines(),
		Map: func(_ *mapreduce.Task, line string, emit func(arrow.Record)) error {
			row := array.NewRecordBuilder(memory.DefaultAllocator, schema)
			row.Field(0).(*array.StringBuilder).Append(line)
			emit(row.NewRecord()) // a real job would gather many rows in each batch
			return nil
		},
		Output: mrparquet.WriteBatches(schema),
	}
	read := &mapreduce.MapJob[arrow.Record, string]{
		Input: mrparquet.ReadBatches(),
		Map: func(_ *mapreduce.Task, batch arrow.Record, emit func(string)) error {
			for i := range int(batch.NumRows()) {
				emit(batch.ColumnName(0) + "=" + batch.Column(0).ValueStr(i))
			}
			return nil
		},
		Output: mapreduce.WriteLines(),
	}

	file := "Oslo\nBern\n"
	for _, job := range []mapreduce.Program{write, read} {
		result, err := mrtest.Run(context.Background(), job, mrtest.Options{Inputs: mrtest.Files{"cities": file}})
		if err != nil {
			log.Fatal(err)
		}
		file = result.Output
	}
	fmt.Print(file)
	// Output:
	// city=Oslo
	// city=Bern
}
