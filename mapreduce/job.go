package mapreduce

import (
	"errors"
	"fmt"
	"iter"

	"github.com/gfskit/gfskit/mapreduce/internal/codec"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// A Job maps records of type In to keys and values, groups the values by key,
// and reduces each group to records of type Out. It needs an Input, a Map, a
// Reduce and an Output.
//
// Within a process the functions are called from one goroutine, and may keep
// the records, keys and values that they are given. They must call emit from
// that goroutine, before they return. An error or a panic fails the attempt, and
// four of those fail the job; see [Permanent].
type Job[In, K, V, Out any] struct {
	// Name tells the jobs of one executable apart. A lone job needs none.
	Name string

	Input Input[In]

	// Map is called for each record of the Input.
	Map func(t *Task, record In, emit func(K, V)) error

	// Joins are further inputs, each with its own files and map function.
	Joins []Join[K, V]

	// Combine, if set, folds two values of a key into one before the shuffle, and
	// may change and return a. It is called any number of times, so it must be
	// associative, and Reduce must give the same result for the folded values as
	// for the originals. A value that has grown to 512 KiB is folded no further.
	Combine func(a, b V) V

	// Reduce is called for each key; within a partition, in key order. The values
	// stream from disk, so they can be ranged over only once, before it returns.
	Reduce func(t *Task, key K, values iter.Seq[V], emit func(Out)) error

	// Output may be left out of a job that only feeds another, by [ResultOf].
	Output Output[Out]

	// SideOutputs are those that the job's functions write to; see [NewSideOutput].
	SideOutputs []SideOutput

	// Each task calls its set-up first, and its clean-up last unless it has failed.
	// A process runs many tasks, so the set-up should reset whatever a task keeps.
	MapSetup, MapCleanup       func(t *Task, emit func(K, V)) error
	ReduceSetup, ReduceCleanup func(t *Task, emit func(Out)) error

	// SortValues gives Reduce each key's values in their natural order: a secondary
	// sort. Put the fields to sort by first in V. It excludes Combine.
	SortValues bool

	// Partition, if set, returns the partition of a key, from 0 to partitions-1,
	// in place of a hash. It excludes Ordered.
	Partition func(key K, partitions int) int

	// Ordered gives each partition a range of keys, chosen by sampling, so that the
	// output as a whole is in key order.
	Ordered bool

	// Limit, if positive, keeps only the first records of the output in key
	// order. The job then has one partition.
	Limit int

	// StateVersion is for [Options.Cumulative], which keeps what Map has emitted and Combine has folded.
	// Raise it when a change of code makes that state wrong, and runs are refused until one starts again.
	// Of jobs that are chained by [ResultOf], only the first has a state.
	StateVersion int
}

// A chain is a job together with the jobs that feed it. With n jobs there are
// n+1 stages: each job's Reduce runs in the same tasks as the next job's Map.
type chain interface {
	// addShuffles checks the jobs, and adds each to the plan, first to last.
	addShuffles(p *plan) error
	// length counts the jobs.
	length() int
	// sideOutputs lists those of all the jobs.
	sideOutputs() []SideOutput
	// runMap runs a task of any stage but the last.
	runMap(t *Task) error
}

func (j *Job[In, K, V, Out]) length() int {
	if feeder := feederOf(j.Input); feeder != nil {
		return feeder.length() + 1
	}
	return 1
}

func (j *Job[In, K, V, Out]) sideOutputs() []SideOutput {
	return chainedSideOutputs(feederOf(j.Input), j.SideOutputs)
}

func (j *Job[In, K, V, Out]) addShuffles(p *plan) error {
	switch {
	case j == nil || j.Input == nil || j.Map == nil || j.Reduce == nil:
		return errors.New("a job needs an Input, a Map and a Reduce")
	case j.SortValues && j.Combine != nil:
		return errors.New("a job cannot have both SortValues and Combine")
	case j.Ordered && j.Partition != nil:
		return errors.New("a job cannot have both Ordered and Partition")
	}
	if _, _, err := j.codecs(); err != nil {
		return err
	}
	if err := j.addJoins(p); err != nil {
		return err
	}
	if feeder := feederOf(j.Input); feeder != nil {
		if err := feeder.addShuffles(p); err != nil {
			return err
		}
	} else {
		p.recipe = j.recipe()
		addNamedInputs(p, j.Input)
	}
	shuffle := &pb.Shuffle{Ordered: j.Ordered}
	if j.Limit > 0 {
		shuffle.Partitions = 1
	}
	p.shuffles = append(p.shuffles, shuffle)
	return nil
}

func (j *Job[In, K, V, Out]) codecs() (*codec.Codec[K], *codec.Codec[V], error) {
	keys, err := codec.New[K]()
	if err != nil {
		return nil, nil, fmt.Errorf("the job's key type cannot be encoded: %w", err)
	}
	values, err := codec.New[V]()
	if err != nil {
		return nil, nil, fmt.Errorf("the job's value type cannot be encoded: %w", err)
	}
	return keys, values, nil
}

func (j *Job[In, K, V, Out]) name() string { return j.Name }

func (j *Job[In, K, V, Out]) plan() (*plan, error) {
	p := &plan{}
	if err := j.addShuffles(p); err != nil {
		return nil, err
	}
	return p, setOutputs(p, j.Output, j.sideOutputs())
}

func (j *Job[In, K, V, Out]) runTask(t *Task) error {
	if err := t.openSides(j.sideOutputs()); err != nil {
		return err
	}
	if int(t.attempt.Stage) < j.length() {
		return j.runMap(t)
	}
	return writeOutput(t, j.Output, func(out *parts[Out]) error { return j.runReduce(t, out.Write) })
}

// ResultOf reads what another job's Reduce emits. The two run as one job, and
// the records pass between them in memory. It reads no files, so it cannot be
// wrapped by another [Input] or take part in a [Join].
func ResultOf[In, K, V, Out any](job *Job[In, K, V, Out]) Input[Out] {
	return result[Out]{job, job.runReduce}
}

type result[T any] struct {
	chain
	read func(t *Task, yield func(T) error) error
}

func (result[T]) Read(*Task, *Split, func(T) error) error {
	return Permanent(errors.New("mapreduce.ResultOf must be a job's own Input"))
}

// feederOf returns nil for an input that reads files.
func feederOf[T any](in Input[T]) chain {
	r, _ := in.(result[T])
	return r.chain
}
