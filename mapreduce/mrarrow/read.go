// Package mrarrow lets jobs read and write Apache Arrow record batches. It is
// apart from package mapreduce so that only programs that import it link Arrow.
package mrarrow

import (
	"bytes"
	"errors"
	"sort"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/gfskit/gfskit/internal/format/arrowipc"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/recordio"
)

// ReadBatches reads the record files of package arrowio, Arrow IPC files (Feather
// version 2) and IPC streams, plain or with LZ4 or zstd buffers. Tasks share a file
// batch by batch, but one task reads a stream.
//
// Views come as plain strings, binaries and lists, run-end encoded arrays as their
// values, and decimals of 32 or 64 bits and integers of 128 as wider decimals.
//
// Every batch is checked as by arrowio.Decode, and may have up to 256 MiB with
// its dictionaries. Schemas are not compared. The batches are in Go's memory, so
// Map may keep them, and need not release them.
func ReadBatches() mapreduce.Input[arrow.Record] { return input{} }

type input struct{}

func (input) Read(t *mapreduce.Task, s *mapreduce.Split, yield func(arrow.Record) error) error {
	head, err := s.Head()
	switch {
	case err != nil || len(head) == 0:
		return err
	case recordio.Detect(head) || head[0] == 0: // ReadRecords looks past padding
		return readRecords(t, s, yield)
	case arrowipc.IsFile(head):
		return readFile(s, yield)
	case arrowipc.IsStream(head):
		return readStream(t, s, yield)
	case bytes.HasPrefix(head, []byte("FEA1")):
		return s.WrongFormat("it is a file of Feather version 1, which is not Arrow IPC; write it as version 2")
	}
	return s.WrongFormat("it is neither an Arrow IPC file nor a record file, nor an IPC stream")
}

func readRecords(t *mapreduce.Task, s *mapreduce.Split, yield func(arrow.Record) error) error {
	return mapreduce.ReadRecords().Read(t, s, func(record recordio.Record) error {
		batch, err := arrowipc.Decode(record.Data, memory.NewGoAllocator())
		if err != nil {
			return s.BadRecord(err)
		}
		return yield(batch)
	})
}

func readFile(s *mapreduce.Split, yield func(arrow.Record) error) error {
	whole, err := s.Bytes()
	if err != nil {
		return err
	}
	return chosen(s).ReadFile(whole, s.Start, s.End, visitor(s, yield))
}

// readStream reads all or nothing. A stream has no index, and a batch needs the dictionaries before it.
func readStream(t *mapreduce.Task, s *mapreduce.Split, yield func(arrow.Record) error) error {
	choice := chosen(s)
	if s.Start > 0 {
		return nil
	}
	whole, err := s.Bytes()
	if err != nil {
		return err
	}
	ended, err := choice.ReadStream(whole, visitor(s, yield))
	if err == nil && !ended {
		t.Warn("the Arrow stream has no end marker, so its writer may not have finished")
	}
	return err
}

// chosen takes whole batches, since compaction copies them as they are.
func chosen(s *mapreduce.Split) arrowipc.Choice {
	rows := s.Rows()
	if rows == nil {
		return nil
	}
	return func(first int64) bool {
		i := sort.Search(len(rows), func(i int) bool { return rows[i].End > first })
		return i < len(rows) && rows[i].Start <= first
	}
}

func visitor(s *mapreduce.Split, yield func(arrow.Record) error) arrowipc.Visitor {
	return func(offset int64, batch arrow.Record, err error) error {
		s.AtOffset(offset)
		if err != nil {
			s.KeepAs(func() ([]byte, error) {
				return nil, errors.New("a batch that cannot be read cannot be copied out of its file")
			})
			return s.BadRecord(err)
		}
		batch.Retain() // Map may release it before it fails
		s.KeepAs(func() ([]byte, error) {
			stream, _, err := arrowipc.Encode(batch, arrowipc.MaxRecordBytes)
			return stream, err
		})
		return yield(batch)
	}
}
