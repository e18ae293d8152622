package stream

import (
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/mapreduce"
)

// foldsState reports whether the job can be cumulative.
func (c *config) foldsState() bool { return c.aggregate || c.combineCommand != nil }

// A folder is the input format of a job that can be cumulative. The runner asks it, and not a Combine, to keep the state small.
type folder struct{ *mapper }

func (f folder) FoldState(t *mapreduce.Task, groups iter.Seq2[sortKey, iter.Seq[string]], emit func(sortKey, string)) error {
	if f.aggregate {
		return foldAggregates(groups, emit)
	}
	b := &batch{config: f.config, task: t, emit: emit, ofState: true}
	for key, values := range groups {
		for value := range values {
			if err := b.add(key.Text, value); err != nil {
				return err
			}
		}
	}
	return b.combine()
}

func foldAggregates(groups iter.Seq2[sortKey, iter.Seq[string]], emit func(sortKey, string)) error {
	for key, values := range groups {
		if function, _, _ := strings.Cut(key.Text, ":"); strings.ToLower(function) == countDistinct {
			for value := range distinct(values) {
				emit(key, value)
			}
			continue
		}
		_, result, err := aggregate(key, values)
		if err != nil {
			return err
		}
		emit(key, result)
	}
	return nil
}

// has reports whether a sorted batch has a record's key.
func (b *batch) has(r record) bool {
	_, found := slices.BinarySearchFunc(b.records, r, byKey)
	return found
}

func errNewKey(key string) error {
	return mapreduce.Permanent(fmt.Errorf("the combiner printed the key %.100q, which it was not given; "+
		"with --cumulative it reads its own output again in each run, so it must print lines like those that it reads", key))
}
