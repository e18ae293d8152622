package mrparquet

import (
	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/format/parquet"
	"github.com/gfskit/gfskit/mapreduce"
)

// A keeper gives --bad-records the rows of a bad record as a Parquet file. That has all their
// columns, since a job that is mended may want others. So the split is read a second time, but only as far as its last bad row.
type keeper struct {
	task  *mapreduce.Task
	split *mapreduce.Split

	batch    parquet.Rows // where the current one lies
	first, n int          // the rows in it that are the current record

	give      func() ([]byte, error) // excerpt, bound once so that a row costs no allocation
	excerpter *parquet.Excerpter     // nil until a record is bad
}

func newKeeper(t *mapreduce.Task, s *mapreduce.Split) *keeper {
	k := &keeper{task: t, split: s}
	k.give = k.excerpt
	return k
}

func (k *keeper) atBatch(rows parquet.Rows) { k.batch, k.first, k.n = rows, 0, 0 }

// choose says which of the batch's rows the next record is.
func (k *keeper) choose(first, n int) {
	k.first, k.n = first, n
	k.split.KeepAs(k.give)
}

func (k *keeper) excerpt() ([]byte, error) {
	if k.excerpter == nil {
		file, err := open(k.split)
		if err != nil {
			return nil, err
		}
		if k.excerpter, err = file.NewExcerpter(k.split.Start, k.split.End, k.task.Memory()); err != nil {
			return nil, err
		}
	}
	rows := make([]int64, k.n)
	for i := range rows {
		rows[i] = k.batch.Index(k.first + i)
	}
	k.split.AtRow(rows[0] + 1)
	return k.excerpter.Excerpt(rows)
}

func (k *keeper) close() {
	if k.excerpter != nil {
		k.excerpter.Close()
	}
}

// keepingRows follows a decoder, which passes on the rows of a batch in order.
func keepingRows[T any](k *keeper, yield func(T) error) func(T) error {
	return func(row T) error {
		k.choose(k.first+k.n, 1)
		return yield(row)
	}
}

// readBatches is readSplit for a job whose records are the batches.
func readBatches(t *mapreduce.Task, s *mapreduce.Split, file *parquet.File, request parquet.Request, yield func(arrow.Record) error) error {
	kept := newKeeper(t, s)
	defer kept.close()
	request.AtBatch = kept.atBatch
	return readSplit(t, s, file, request, func(batch arrow.Record) error {
		kept.choose(0, int(batch.NumRows()))
		return yield(batch)
	})
}
