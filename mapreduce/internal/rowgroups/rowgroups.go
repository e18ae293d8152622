// Package rowgroups reads a task's share of a Parquet file, for the inputs that make records of it.
package rowgroups

import (
	"cmp"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/format/parquet"
	"github.com/gfskit/gfskit/mapreduce"
)

// Open returns no file and no error for an input that holds nothing.
func Open(s *mapreduce.Split) (*parquet.File, error) {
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

// Read reads the row groups that belong to a split.
func Read(t *mapreduce.Task, s *mapreduce.Split, file *parquet.File, request parquet.Request, yield func(arrow.Record) error) error {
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
