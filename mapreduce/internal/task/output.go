package task

import (
	"path/filepath"

	"github.com/gfskit/gfskit/mapreduce/internal/bucket"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/spill"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// A RunWriter collects the output of an attempt that feeds a shuffle.
type RunWriter struct {
	// SortValues stores each record as a pair, in the sense of package bucket.
	SortValues bool

	attempt *Attempt
	sorter  *spill.Sorter
	key     []byte
}

// NewRunWriter returns a writer that holds up to budgetBytes. combine may be nil.
func (a *Attempt) NewRunWriter(budgetBytes int64, combine spill.CombineFunc) *RunWriter {
	return &RunWriter{attempt: a, sorter: spill.NewSorter(filepath.Join(a.scratch(), "spill"), budgetBytes, combine)}
}

// Add copies a record into a bucket.
func (w *RunWriter) Add(n int, key, value []byte) error {
	if w.SortValues {
		w.key, value = bucket.AppendPair(w.key[:0], n, key, value), nil
	} else {
		w.key = bucket.AppendKey(w.key[:0], n, key)
	}
	return w.sorter.Add(w.key, value)
}

// Finish makes the records the attempt's run.
func (w *RunWriter) Finish() error {
	a := w.attempt
	summary, err := w.sorter.Finish(layout.Run(a.dir, a.Id))
	if err != nil {
		return err
	}
	a.result.Run = &pb.RunSummary{Digest: summary.Digest, Bytes: summary.Bytes}
	if a.Shuffle.Ordered && a.Shuffle.Partitions > 1 {
		a.result.Run.Samples = summary.Samples
	}
	if w.SortValues { // an edge must not fall among the values of one key
		for i, sample := range a.result.Run.Samples {
			a.result.Run.Samples[i], _ = bucket.CutPair(sample)
		}
	}
	a.result.Counters["shuffle_bytes"] += summary.Bytes
	a.result.Counters["spills"] += int64(w.sorter.Spills())
	return nil
}
