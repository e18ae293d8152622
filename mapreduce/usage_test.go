package mapreduce

import (
	"iter"
	"testing"
)

func TestTheUsageNamesTheJoins(t *testing.T) {
	mapper := func(*Task, string, func(string, string)) error { return nil }
	job := &Job[string, string, string, string]{
		Input: ReadLines(), Map: mapper, Joins: []Join[string, string]{JoinWith("users", ReadLines(), mapper)},
		Reduce: func(*Task, string, iter.Seq[string], func(string)) error { return nil }, Output: WriteLines(),
	}
	if got := pathUsage(Sequence(nil, job)); got != " --join users=PATH" {
		t.Errorf("got %q", got)
	}
}
