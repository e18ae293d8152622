// Package mrparquet lets jobs read and write Apache Parquet files as Arrow record
// batches. It is apart from package mapreduce so that only programs that import it link Arrow.
package mrparquet

import (
	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/format/parquet"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/internal/rowgroups"
)

// ReadBatches reads Parquet files. Tasks share a file row group by row group, and
// get each in batches of up to 8,192 rows or about 16 MiB.
//
// If columns are named, only they are read, and batches have them in that order.
// "user.id" gives the column user with only its field id, also through lists. A
// name that the file lacks is an error, unless a directory in its path is called
// name=value: then it is a column of that string.
//
// Schemas are not compared. The batches are in Go's memory, so Map may keep them,
// and need not release them.
func ReadBatches(columns ...string) mapreduce.Input[arrow.Record] {
	var opts ReadOptions
	for _, name := range columns {
		opts.Columns = append(opts.Columns, Column{Name: name})
	}
	return ReadBatchesWith(opts)
}

// ReadBatchesWith is like [ReadBatches], but can leave out rows, and give the columns
// of files that differ one schema.
func ReadBatchesWith(opts ReadOptions) mapreduce.Input[arrow.Record] { return input{opts.request()} }

type input struct{ request parquet.Request }

func (in input) Read(t *mapreduce.Task, s *mapreduce.Split, yield func(arrow.Record) error) error {
	file, err := rowgroups.Open(s)
	if file == nil {
		return err
	}
	return rowgroups.ReadBatches(t, s, file, in.request, yield)
}
