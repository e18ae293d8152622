// Recode reads each file that it is given as a job does, in small splits, and writes the
// rows beside it as FILE.arrow and FILE.parquet. A file's columns may follow its name, after colons.
package main

import (
	"context"
	"log"
	"os"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrarrow"
	"github.com/gfskit/gfskit/mapreduce/mrparquet"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

func main() {
	for _, arg := range os.Args[1:] {
		names := strings.Split(arg, ":")
		if err := recode(names[0], names[1:]); err != nil {
			log.Fatal(err)
		}
	}
}

func recode(file string, columns []string) error {
	content, err := os.ReadFile(file)
	if err != nil {
		return err
	}
	schema := arrow.NewSchema([]arrow.Field{{Name: "none", Type: arrow.PrimitiveTypes.Int64}}, nil)
	job := &mapreduce.MapJob[arrow.Record, arrow.Record]{
		Input: mrparquet.ReadBatches(columns...),
		Map: func(_ *mapreduce.Task, batch arrow.Record, _ func(arrow.Record)) error {
			schema = batch.Schema()
			return nil
		},
		Output: mrarrow.WriteBatches(schema),
	}
	if strings.HasSuffix(file, ".feather") {
		job.Input = mrarrow.ReadBatches()
	}
	opts := mrtest.Options{Inputs: mrtest.Files{file: string(content)}, SplitBytes: int64(len(content)/3 + 1)}
	if _, err := mrtest.Run(context.Background(), job, opts); err != nil {
		return err
	}
	job.Map = func(_ *mapreduce.Task, batch arrow.Record, emit func(arrow.Record)) error { emit(batch); return nil }
	for suffix, output := range map[string]mapreduce.Output[arrow.Record]{".arrow": mrarrow.WriteBatches(schema), ".parquet": mrparquet.WriteBatches(schema)} {
		job.Output = output
		result, err := mrtest.Run(context.Background(), job, opts)
		if err != nil {
			return err
		}
		if err := os.WriteFile(file+suffix, []byte(result.Output), 0o666); err != nil {
			return err
		}
	}
	return nil
}
