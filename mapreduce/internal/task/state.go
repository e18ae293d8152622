package task

import (
	"errors"
	"io/fs"
	"path"
	"path/filepath"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/spill"
)

// stateBatches is the task's memory, in batches of values that are combined for a state. A batch
// is larger than a sorter's, since values that no run folds together would pile up for good.
const stateBatches = 32

// A Fold passes consume sorted records that stand for the given ones, and are fewer. It keeps a state small.
type Fold func(records spill.Iterator, consume func(spill.Iterator) error) error

// Combining returns the Fold that combines the values of each key.
func (a *Attempt) Combining(combine spill.CombineFunc) Fold {
	return func(records spill.Iterator, consume func(spill.Iterator) error) error {
		return consume(spill.Combined(records, combine, int(a.Program.TaskMemoryBytes/stateBatches)))
	}
}

// Rewriting returns the Fold whose records are those that rewrite adds to a writer, in any order.
func (a *Attempt) Rewriting(rewrite func(records spill.Iterator, to *RunWriter) error) Fold {
	return func(records spill.Iterator, consume func(spill.Iterator) error) error {
		run, budget := filepath.Join(a.scratch(), "rewritten"), a.Program.TaskMemoryBytes/4
		to := &RunWriter{attempt: a, sorter: spill.NewSorter(run, budget, nil)}
		if err := rewrite(records, to); err != nil {
			return err
		}
		if _, err := to.sorter.Finish(run); err != nil {
			return err
		}
		span, err := spill.Find(run, spill.Range{})
		if err != nil {
			return err
		}
		rewritten, err := spill.Merge([]spill.Span{span}, run, budget)
		if err != nil {
			return err
		}
		defer rewritten.Close()
		return consume(rewritten)
	}
}

// keepsState reports whether the attempt reads the first shuffle of a cumulative job.
func (a *Attempt) keepsState() bool { return a.Program.Cumulative && a.Stage == 1 }

// renewState passes consume the last state folded with the shuffle, and writes the
// same records as the next state: all of them, however few consume reads.
func (a *Attempt) renewState(fold Fold, consume func(spill.Iterator) error) error {
	dir := layout.Checkpoint(path.Join(a.OutputPath, layout.MainOutput))
	next, err := a.create(layout.MainOutput, layout.State(dir, int(a.Index), int(a.Tasks)))
	if err != nil {
		return err
	}
	last, err := a.fetchState()
	if err != nil {
		return a.blameState(err)
	}
	keep := func(folded spill.Iterator) error {
		tee := spill.NewTee(folded, next)
		if err := consume(tee); err != nil {
			return err
		}
		size, err := tee.Finish(a.Step)
		a.result.Counters["state_bytes"] += size
		return err
	}
	err = a.merge(last, func(records spill.Iterator) error { return fold(records, keep) })
	if err != nil {
		return a.blameState(err)
	}
	return next.Close()
}

func (a *Attempt) localState() string { return filepath.Join(a.scratch(), "state") }

// fetchState copies the last state to the local disk. A first run has none.
func (a *Attempt) fetchState() ([]spill.Span, error) {
	if a.StatePath == "" {
		return nil, nil
	}
	err := a.download(a.StatePath, a.localState())
	if fault.KindOf(err) == fault.Corrupt || errors.Is(err, fs.ErrNotExist) {
		return nil, &spill.DamageError{Path: a.localState(), Cause: err}
	} else if err != nil {
		return nil, err
	}
	span, err := spill.Find(a.localState(), spill.Range{})
	return []spill.Span{span}, err
}

// blameState explains damage to the state, which no task can compute again. Other errors stay as they are.
func (a *Attempt) blameState(err error) error {
	damage, ok := errors.AsType[*spill.DamageError](err)
	if !ok || damage.Path != a.localState() {
		return err
	}
	stored := layout.State(layout.Checkpoint(a.Output(layout.MainOutput).Path), int(a.Index), int(a.Tasks))
	return fault.Errorf(fault.Invalid, "the state gfs:%s is damaged: %v; put the whole output back from a snapshot, or give --overwrite to start again from all the input",
		stored, damage.Cause)
}
