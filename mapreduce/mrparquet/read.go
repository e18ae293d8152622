// Package mrparquet lets jobs read and write Apache Parquet files as Arrow record
// batches. It is apart from package mapreduce so that only programs that import it link Arrow.
package mrparquet

import (
	"cmp"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/format/parquet"
	"github.com/gfskit/gfskit/mapreduce"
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
	file, err := open(s)
	if file == nil {
		return err
	}
	return readBatches(t, s, file, in.request, yield)
}

// open returns no file and no error for an input that holds nothing.
func open(s *mapreduce.Split) (*parquet.File, error) {
	head, err := s.Head()
	if err != nil || len(head) == 0 {
		return nil, err
	}
	if !parquet.Is(head) {
		return nil, s.WrongFormat("it is not a Parquet file")
	}
	whole, err := s.Bytes()
	if err != nil {
		return nil, err
	}
	return parquet.Open(whole, whole.Size())
}

// readSplit reads the row groups that belong to a split.
func readSplit(t *mapreduce.Task, s *mapreduce.Split, file *parquet.File, request parquet.Request, yield func(arrow.Record) error) error {
	request.Path, request.Start, request.End, request.AtGroup = cmp.Or(request.Path, s.File), s.Start, s.End, s.AtOffset
	request.Memory = t.Memory()
	for _, rows := range s.Rows() {
		request.Ranges = append(request.Ranges, parquet.Range(rows))
	}
	report, err := file.Read(request, yield)
	if len(request.Where) > 0 {
		t.Count("parquet_row_groups_read", report.GroupsRead)
		t.Count("parquet_row_groups_skipped", report.GroupsSkipped)
	}
	if report.LostNanoseconds {
		t.Warn("its INT96 timestamps have nanoseconds, and were cut to microseconds")
	}
	return err
}
