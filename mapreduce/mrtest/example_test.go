package mrtest_test

import (
	"context"
	"fmt"
	"iter"
	"log"
	"strings"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

func ExampleRun() {
	type counts = map[string]int // by file
	add := func(a, b counts) counts {
		for file, n := range b {
			a[file] += n
		}
		return a
	}
	index := &mapreduce.Job[string, string, counts, string]{
		Input: mapreduce.ReadLines(),
		Map: func(t *mapreduce.Task, line string, emit func(string, counts)) error {
			for word := range strings.FieldsSeq(line) {
				emit(word, counts{t.Position().File: 1})
			}
			return nil
		},
		Combine: add,
		Reduce: func(_ *mapreduce.Task, word string, values iter.Seq[counts], emit func(string)) error {
			total := counts{}
			for c := range values {
				total = add(total, c)
			}
			emit(fmt.Sprint(word, " ", total))
			return nil
		},
		Output: mapreduce.WriteLines(),
	}
	result, err := mrtest.Run(context.Background(), index, mrtest.Options{
		Inputs: mrtest.Files{"a": "to be or not to be", "b": "to do"},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Print(result.Output)
	// Output:
	// be map[a:2]
	// do map[b:1]
	// not map[a:1]
	// or map[a:1]
	// to map[a:2 b:1]
}
