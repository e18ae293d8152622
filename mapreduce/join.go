package mapreduce

import (
	"errors"
	"fmt"
	"slices"
)

// A Join is a further input of a [Job]. Its values meet those of the job's Map in Reduce.
type Join[K, V any] struct {
	name string
	err  error
	read func(t *Task, s *Split, emit func(K, V)) error
}

// JoinWith returns a join that reads the files given for name, in [Options.Joins]
// or by --join NAME=PATH, and calls mapper for each record.
func JoinWith[In, K, V any](name string, input Input[In], mapper func(t *Task, record In, emit func(K, V)) error) Join[K, V] {
	join := Join[K, V]{name: name, read: func(t *Task, s *Split, emit func(K, V)) error {
		return mapSplit(t, s, input, mapper, emit)
	}}
	if input == nil || mapper == nil || feederOf(input) != nil {
		join.err = fmt.Errorf("the join %q needs a map function and an Input that reads files", name)
	}
	return join
}

func (j *Job[In, K, V, Out]) addJoins(p *plan) error {
	for _, join := range j.Joins {
		switch {
		case join.err != nil:
			return join.err
		case join.name == "" || slices.Contains(p.joins, join.name):
			return errors.New("each join of a job needs a name of its own")
		case feederOf(j.Input) != nil:
			return errors.New("a job that reads ResultOf another cannot have Joins; run the two in a Sequence")
		}
		p.joins, p.joined = append(p.joins, join.name), true
	}
	return nil
}

func (j *Job[In, K, V, Out]) joinReaders() map[string]func(*Task, *Split, func(K, V)) error {
	readers := map[string]func(*Task, *Split, func(K, V)) error{}
	for _, join := range j.Joins {
		readers[join.name] = join.read
	}
	return readers
}
