// Table is a job that writes JSON Lines as a Parquet table. One of its keys is also a column.
package main

import (
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrparquet"
)

type row struct {
	N     int     `json:"n" parquet:"n"`
	Label *string `json:"label" parquet:"label"`
}

func main() {
	mapreduce.Main(&mapreduce.MapJob[row, row]{
		Input: mapreduce.ReadJSONLines[row](),
		Map:   func(_ *mapreduce.Task, r row, emit func(row)) error { emit(r); return nil },
		Output: mapreduce.PartitionBy("odd", func(r row) int { return r.N % 2 },
			mapreduce.PartitionBy("label", func(r row) *string { return r.Label },
				mrparquet.Write[row](mrparquet.WriteOptions{}))),
	})
}
