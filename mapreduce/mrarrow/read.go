// Package mrarrow lets jobs read and write Apache Arrow record batches. It is
// apart from package mapreduce so that only programs that import it link Arrow.
package mrarrow

import (
	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/gfskit/gfskit/internal/format/arrowipc"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/recordio"
)

// ReadBatches reads the record files of package arrowio, and Arrow IPC files
// (Feather version 2), plain or with LZ4 or zstd buffers. Tasks share a file batch by batch.
//
// Every batch is checked as by [arrowio.Decode], and may have up to 256 MiB with
// its dictionaries. Schemas are not compared. The batches are in Go's memory, so
// Map may keep them, and need not release them.
func ReadBatches() mapreduce.Input[arrow.Record] { return input{} }

type input struct{}

func (input) Read(t *mapreduce.Task, s *mapreduce.Split, yield func(arrow.Record) error) error {
	head, err := s.Head()
	switch {
	case err != nil || len(head) == 0:
		return err
	case arrowipc.IsFile(head):
		return readFile(s, yield)
	case !recordio.Detect(head) && head[0] != 0: // ReadRecords looks past padding
		return s.WrongFormat("it is neither an Arrow IPC file nor a record file")
	}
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
	return arrowipc.ReadFile(whole, s.Start, s.End, func(offset int64, batch arrow.Record, err error) error {
		s.AtOffset(offset)
		if err != nil {
			return s.BadRecord(err)
		}
		return yield(batch)
	})
}
