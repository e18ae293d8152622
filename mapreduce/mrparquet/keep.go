package mrparquet

import (
	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/format/parquet"
	"github.com/gfskit/gfskit/mapreduce"
)

// A keeper gives --bad-records the rows of a bad record as a Parquet file. That has all their
// columns, since a job that is mended may want others. So the split is read a second time, but only as far as its last bad row.
type keeper struct {
	task      *mapreduce.Task
	split     *mapreduce.Split
	batch     parquet.Rows       // where the current one lies
	excerpter *parquet.Excerpter // nil until a record is bad
}

func (k *keeper) atBatch(rows parquet.Rows) { k.batch = rows }

// excerpt returns n of the current batch's rows, from the one at index first.
func (k *keeper) excerpt(first, n int) ([]byte, error) {
	if k.excerpter == nil {
		file, err := open(k.split)
		if err != nil {
			return nil, err
		}
		if k.excerpter, err = file.NewExcerpter(k.split.Start, k.split.End, k.task.Memory()); err != nil {
			return nil, err
		}
	}
	rows := make([]int64, n)
	for i := range rows {
		rows[i] = k.batch.Index(first + i)
	}
	k.split.AtRow(rows[0] + 1)
	return k.excerpter.Excerpt(rows)
}

func (k *keeper) close() {
	if k.excerpter != nil {
		k.excerpter.Close()
	}
}

// readBatches is readSplit for a job whose records are the batches.
func readBatches(t *mapreduce.Task, s *mapreduce.Split, file *parquet.File, request parquet.Request, yield func(arrow.Record) error) error {
	kept := &keeper{task: t, split: s}
	defer kept.close()
	var rows int
	request.AtBatch = kept.atBatch
	s.KeepAs(func() ([]byte, error) { return kept.excerpt(0, rows) })
	return readSplit(t, s, file, request, func(batch arrow.Record) error {
		rows = int(batch.NumRows())
		return yield(batch)
	})
}
