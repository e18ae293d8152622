// Index builds an inverted index: for each word a line of JSON, with the files that hold it.
//
//	go run ./examples/index docs
package main

import (
	"slices"
	"strings"
	"unicode"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/flow"
)

type entry struct {
	Key   string   `json:"word"`
	Value []string `json:"files"`
}

func words(t *mapreduce.Task, line string, emit func(entry)) error {
	for word := range strings.FieldsFuncSeq(line, func(r rune) bool { return !unicode.In(r, unicode.L, unicode.M, unicode.N) }) {
		emit(entry{strings.ToLower(word), []string{t.Position().File}})
	}
	return nil
}

func union(a, b []string) []string {
	return slices.Compact(slices.Sorted(slices.Values(append(a, b...))))
}

func plan(p *flow.Plan) {
	found := flow.FlatMap(flow.Read(p, mapreduce.ReadLines()), words)
	files := flow.ReduceByKey(found, func(e entry) (string, []string) { return e.Key, e.Value }, union)
	entries := flow.Map(files, func(p flow.Pair[string, []string]) entry { return entry(p) })
	flow.Sort(entries, func(e entry) string { return e.Key }).Write(mapreduce.WriteJSONLines[entry]())
}

func main() { flow.Main(plan) }
