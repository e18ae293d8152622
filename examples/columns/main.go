// Columns prints the rows of Parquet files as JSON Lines. It reads only the columns that are named, or else all.
//
//	go run ./examples/columns gfs:/events --columns day,user.id
package main

import (
	"github.com/apache/arrow/go/v15/arrow"
	"github.com/spf13/pflag"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrarrow"
	"github.com/gfskit/gfskit/mapreduce/mrparquet"
)

func main() {
	var names []string
	pflag.StringSliceVar(&names, "columns", nil, "read only the columns `A,B.C`")
	mapreduce.Main(mapreduce.WithParams("columns", &names, job))
}

func job(names []string) mapreduce.Program {
	return &mapreduce.MapJob[arrow.Record, arrow.Record]{
		Input: mrparquet.ReadBatches(names...),
		Map: func(_ *mapreduce.Task, batch arrow.Record, emit func(arrow.Record)) error {
			emit(batch)
			return nil
		},
		Output: mrarrow.WriteJSONLines(),
	}
}
