package rowgroups

import (
	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/format/parquet"
	"github.com/gfskit/gfskit/mapreduce"
)

// A Keeper gives --bad-records the rows of a bad record as a Parquet file. That has all their
// columns, since a job that is mended may want others. So the split is read a second time, but only as far as its last bad row.
type Keeper struct {
	task  *mapreduce.Task
	split *mapreduce.Split

	batch    parquet.Rows // where the current one lies
	first, n int          // the rows in it that are the current record

	give      func() ([]byte, error) // excerpt, bound once so that a row costs no allocation
	excerpter *parquet.Excerpter     // nil until a record is bad
}

// NewKeeper returns one that must be closed.
func NewKeeper(t *mapreduce.Task, s *mapreduce.Split) *Keeper {
	k := &Keeper{task: t, split: s}
	k.give = k.excerpt
	return k
}

// AtBatch is for the request.
func (k *Keeper) AtBatch(rows parquet.Rows) { k.batch, k.first, k.n = rows, 0, 0 }

// Choose says which of the batch's rows the next record is.
func (k *Keeper) Choose(first, n int) {
	k.first, k.n = first, n
	k.split.KeepAs(k.give)
}

// Bad reports a row of the batch, as [mapreduce.Split.BadRecord] does.
func (k *Keeper) Bad(row int, cause error) error {
	k.Choose(row, 1)
	k.split.AtRow(k.batch.Index(row) + 1)
	return k.split.BadRecord(cause)
}

func (k *Keeper) excerpt() ([]byte, error) {
	if k.excerpter == nil {
		file, err := Open(k.split)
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

// Close ends the second reading.
func (k *Keeper) Close() {
	if k.excerpter != nil {
		k.excerpter.Close()
	}
}

// KeepingRows follows a decoder, which passes on the rows of a batch in order.
func KeepingRows[T any](k *Keeper, yield func(T) error) func(T) error {
	if !k.split.KeepAs(k.give) {
		return yield
	}
	return func(row T) error {
		k.Choose(k.first+k.n, 1)
		return yield(row)
	}
}

// ReadBatches is Read for a job whose records are the batches.
func ReadBatches(t *mapreduce.Task, s *mapreduce.Split, file *parquet.File, request parquet.Request, yield func(arrow.Record) error) error {
	kept := NewKeeper(t, s)
	defer kept.Close()
	request.AtBatch = kept.AtBatch
	return Read(t, s, file, request, func(batch arrow.Record) error {
		kept.Choose(0, int(batch.NumRows()))
		return yield(batch)
	})
}
