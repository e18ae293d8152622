// Batchrows is a job that prints the rows of Arrow files and streams as JSON Lines.
package main

import (
	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrarrow"
)

func main() {
	mapreduce.Main(&mapreduce.MapJob[arrow.Record, arrow.Record]{
		Input: mrarrow.ReadBatches(),
		Map: func(_ *mapreduce.Task, batch arrow.Record, emit func(arrow.Record)) error {
			emit(batch)
			return nil
		},
		Output: mrarrow.WriteJSONLines(),
	})
}
