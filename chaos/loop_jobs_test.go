package chaos

import (
	"errors"
	"iter"

	"github.com/gfskit/gfskit/mapreduce"
)

// An event is the nth record of a producer. In the table and after it, Commit is the job that brought it in.
type event struct {
	Producer int    `json:"producer"`
	N        int64  `json:"n"`
	Commit   string `json:"commit,omitempty"`
}

func (e event) isBad() bool { return e.N%7 == 3 }

// day spreads every run over all partitions, so that a part of a run leaves gaps.
func (e event) day() int64 { return e.N % 3 }

// A sum describes the events of one commit.
type sum struct {
	Commit       string
	Events, OfNs int64
}

func (s sum) plus(other sum) sum {
	return sum{other.Commit, s.Events + other.Events, s.OfNs + other.OfNs}
}

func (e event) sum() sum { return sum{e.Commit, 1, e.N} }

// ingest reads the topic into the table.
var ingest = &mapreduce.MapJob[event, event]{
	Name: "ingest", Input: mapreduce.ReadJSONLines[event](),
	Map: func(t *mapreduce.Task, e event, emit func(event)) error {
		if e.isBad() {
			return errors.New("it is bad")
		}
		e.Commit = t.Info().JobID
		emit(e)
		return nil
	},
	Output: mapreduce.PartitionBy("day", event.day, mapreduce.WriteJSONLines[event]()),
}

// mirror copies the table, through a shuffle.
var mirror = &mapreduce.Job[event, int64, event, event]{
	Name: "mirror", Input: mapreduce.ReadJSONLines[event](),
	Map: func(_ *mapreduce.Task, e event, emit func(int64, event)) error {
		emit(e.N, e)
		return nil
	},
	Reduce: func(_ *mapreduce.Task, _ int64, events iter.Seq[event], emit func(event)) error {
		for e := range events {
			emit(e)
		}
		return nil
	},
	Output: mapreduce.WriteJSONLines[event](),
}

// addUp keeps the sum of each of the table's commits.
var addUp = &mapreduce.Job[event, string, sum, sum]{
	Name: "add up", Input: mapreduce.ReadJSONLines[event](),
	Map: func(_ *mapreduce.Task, e event, emit func(string, sum)) error {
		emit(e.Commit, e.sum())
		return nil
	},
	Combine: sum.plus,
	Reduce: func(_ *mapreduce.Task, _ string, sums iter.Seq[sum], emit func(sum)) error {
		var all sum
		for one := range sums {
			all = all.plus(one)
		}
		emit(all)
		return nil
	},
	Output: mapreduce.WriteJSONLines[sum](),
}
