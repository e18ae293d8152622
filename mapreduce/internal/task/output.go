package task

import (
	"bufio"
	"path/filepath"

	"github.com/gfskit/gfskit/mapreduce/internal/bucket"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/spill"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// A RunWriter collects the output of an attempt that feeds a shuffle.
type RunWriter struct {
	attempt *Attempt
	sorter  *spill.Sorter
	key     []byte
}

// NewRunWriter returns a writer that holds up to budgetBytes. combine may be nil.
func (a *Attempt) NewRunWriter(budgetBytes int64, combine spill.CombineFunc) *RunWriter {
	return &RunWriter{attempt: a, sorter: spill.NewSorter(filepath.Join(a.scratch(), "spill"), budgetBytes, combine)}
}

// Add copies a record.
func (w *RunWriter) Add(key, value []byte) error {
	w.key = bucket.AppendKey(w.key[:0], key, w.attempt.Shuffle)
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
	a.result.Counters["shuffle_bytes"] += summary.Bytes
	a.result.Counters["spills"] += int64(w.sorter.Spills())
	return nil
}

// WriteFile makes what write writes the output of an attempt of the last stage.
func (a *Attempt) WriteFile(write func(*bufio.Writer) error) error {
	file, err := a.fs.Create(a.ctx, a.OutputPath)
	if err != nil {
		return err
	}
	defer file.Abort()
	buffered := bufio.NewWriterSize(file, 64<<10)
	if err := write(buffered); err != nil {
		return err
	}
	if err := buffered.Flush(); err != nil {
		return err
	}
	return file.Close()
}
