// Aggregate sums the float64 column "amount" of Arrow batches by the string
// column "city", into an Arrow IPC file. Rows with a null in either are left out.
//
//	go run ./examples/aggregate gfs:/sales --output totals.arrow
package main

import (
	"fmt"
	"iter"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrarrow"
)

const batchRows = 10_000

var schema = arrow.NewSchema([]arrow.Field{
	{Name: "city", Type: arrow.BinaryTypes.String, Nullable: true},
	{Name: "amount", Type: arrow.PrimitiveTypes.Float64, Nullable: true},
}, nil)

// totals holds the rows of a reduce task that are not yet in a batch.
var totals *array.RecordBuilder

var job = &mapreduce.Job[arrow.Record, string, float64, arrow.Record]{
	Input:   mrarrow.ReadBatches(),
	Map:     mapBatch,
	Combine: func(a, b float64) float64 { return a + b },
	ReduceSetup: func(*mapreduce.Task, func(arrow.Record)) error {
		totals = array.NewRecordBuilder(memory.NewGoAllocator(), schema)
		return nil
	},
	Reduce:        reduce,
	ReduceCleanup: flush,
	Ordered:       true,
	Output:        mrarrow.WriteBatches(schema),
}

// texts is a column of strings, whether plain or large, as pandas writes them.
type texts interface {
	arrow.Array
	Value(i int) string
}

func mapBatch(_ *mapreduce.Task, batch arrow.Record, emit func(string, float64)) error {
	cities, err := column[texts](batch, schema.Field(0))
	if err != nil {
		return err
	}
	amounts, err := column[*array.Float64](batch, schema.Field(1))
	if err != nil {
		return err
	}
	for i := range cities.Len() {
		if cities.IsValid(i) && amounts.IsValid(i) {
			emit(cities.Value(i), amounts.Value(i))
		}
	}
	return nil
}

func column[A arrow.Array](batch arrow.Record, field arrow.Field) (none A, err error) {
	for _, i := range batch.Schema().FieldIndices(field.Name) {
		if values, ok := batch.Column(i).(A); ok {
			return values, nil
		}
	}
	return none, mapreduce.Permanent(fmt.Errorf("the batch has no column %q of type %s", field.Name, field.Type))
}

func reduce(t *mapreduce.Task, city string, amounts iter.Seq[float64], emit func(arrow.Record)) error {
	total := 0.0
	for amount := range amounts {
		total += amount
	}
	totals.Field(0).(*array.StringBuilder).Append(city)
	totals.Field(1).(*array.Float64Builder).Append(total)
	if totals.Field(0).Len() < batchRows {
		return nil
	}
	return flush(t, emit)
}

func flush(_ *mapreduce.Task, emit func(arrow.Record)) error {
	if totals.Field(0).Len() > 0 {
		emit(totals.NewRecord())
	}
	return nil
}

func main() { mapreduce.Main(job) }
