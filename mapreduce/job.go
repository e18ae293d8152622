// Package mapreduce runs jobs that are ordinary Go programs on a gfskit
// cluster, or on a temporary one if there is none.
//
// A [Job] is a few functions, whose types the compiler checks. [Main] makes a
// command of it, and [Run] runs it for a caller. Either way the program's own
// executable goes to the workers, which start it to run the job's tasks.
//
// A task may run more than once, but exactly one run counts, for its output
// and its counters. The output appears whole or not at all.
//
// Keys and values may be bools, numbers, strings, times, and slices, arrays and
// structs of those; a struct's fields must be exported. Keys sort in their
// natural order, structs field by field. A time comes back in UTC.
package mapreduce

import (
	"errors"
	"fmt"
	"iter"

	"github.com/gfskit/gfskit/mapreduce/internal/codec"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// A Job maps records of type In to keys and values, groups the values by key,
// and reduces each group to records of type Out.
//
// Within a process the functions are called from one goroutine, and may keep
// what they are given. They must call emit from that goroutine, before they
// return. An error or a panic fails the attempt, and four of those fail the job.
type Job[In, K, V, Out any] struct {
	// Name tells the jobs of one executable apart. A lone job needs none.
	Name string

	Input Input[In]

	// Map is called for each record of the input.
	Map func(t *Task, record In, emit func(K, V)) error

	// Combine, if set, folds two values of a key into one before the shuffle. It
	// is called any number of times, so it must be associative, and Reduce must
	// give the same result for the folded values as for the originals.
	Combine func(a, b V) V

	// Reduce is called for each key; within a partition, in key order. The values
	// stream from disk, so they can be ranged over only once.
	Reduce func(t *Task, key K, values iter.Seq[V], emit func(Out)) error

	// Ordered gives each partition a range of keys instead of a hash bucket, so
	// that the output as a whole is in key order.
	Ordered bool

	// Limit, if positive, keeps only the first records of the output in key
	// order. The job then has one partition.
	Limit int

	// Output may be left out of a job that only feeds another, by [ResultOf].
	Output Output[Out]
}

// A chain is a job together with the jobs that feed it. With n jobs there are
// n+1 stages: each job's Reduce runs in the same tasks as the next job's Map.
type chain interface {
	// shuffles checks the jobs, and describes the shuffle of each, first to last.
	shuffles(reducers int) ([]*pb.Shuffle, error)
	// length counts the jobs.
	length() int
	// runMap runs a task of any stage but the last.
	runMap(t *Task) error
}

func (j *Job[In, K, V, Out]) length() int {
	if j.Input.source == nil {
		return 1
	}
	return j.Input.source.length() + 1
}

func (j *Job[In, K, V, Out]) shuffles(reducers int) (shuffles []*pb.Shuffle, err error) {
	if j == nil || j.Input.read == nil || j.Map == nil || j.Reduce == nil {
		return nil, errors.New("a job needs an Input, a Map and a Reduce")
	}
	if _, _, err := j.codecs(); err != nil {
		return nil, err
	}
	if j.Input.source != nil {
		if shuffles, err = j.Input.source.shuffles(reducers); err != nil {
			return nil, err
		}
	}
	if j.Limit > 0 {
		reducers = 1
	}
	return append(shuffles, &pb.Shuffle{Partitions: int32(reducers), Ordered: j.Ordered}), nil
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

func (j *Job[In, K, V, Out]) describe(reducers int) (*pb.JobSpec, error) {
	shuffles, err := j.shuffles(reducers)
	if err != nil {
		return nil, err
	}
	if j.Output.open == nil {
		return nil, errors.New("the job needs an Output")
	}
	return &pb.JobSpec{Program: &pb.Program{Name: j.Name}, Shuffles: shuffles}, nil
}

func (j *Job[In, K, V, Out]) runTask(t *Task) error {
	if int(t.attempt.Stage) < j.length() {
		return j.runMap(t)
	}
	return j.runOutput(t)
}
