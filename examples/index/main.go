// Index builds an inverted index: for each word a line of JSON, with the files that hold it.
//
//	go run ./examples/index docs
package main

import (
	"iter"
	"slices"
	"strings"
	"unicode"

	"github.com/gfskit/gfskit/mapreduce"
)

type entry struct {
	Word  string   `json:"word"`
	Files []string `json:"files"`
}

var job = &mapreduce.Job[string, string, []string, entry]{
	Input: mapreduce.ReadLines(),
	Map: func(t *mapreduce.Task, line string, emit func(string, []string)) error {
		for word := range strings.FieldsFuncSeq(line, func(r rune) bool { return !unicode.In(r, unicode.L, unicode.M, unicode.N) }) {
			emit(strings.ToLower(word), []string{t.Position().File})
		}
		return nil
	},
	Combine: union,
	Reduce: func(_ *mapreduce.Task, word string, lists iter.Seq[[]string], emit func(entry)) error {
		emit(entry{word, union(nil, slices.Concat(slices.Collect(lists)...))})
		return nil
	},
	Ordered: true,
	Output:  mapreduce.WriteJSONLines[entry](),
}

func union(a, b []string) []string {
	a = append(a, b...)
	slices.Sort(a)
	return slices.Compact(a)
}

func main() { mapreduce.Main(job) }
