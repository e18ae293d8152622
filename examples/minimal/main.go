// Minimal is a whole job as a command: it counts the fields of its input.
//
//	go run ./examples/minimal README.md
package main

import (
	"fmt"
	"iter"
	"strings"

	"github.com/gfskit/gfskit/mapreduce"
)

func main() {
	mapreduce.Main(&mapreduce.Job[string, string, int, string]{
		Input: mapreduce.ReadLines(),
		Map: func(_ *mapreduce.Task, line string, emit func(string, int)) error {
			for word := range strings.FieldsSeq(line) {
				emit(word, 1)
			}
			return nil
		},
		Combine: func(a, b int) int { return a + b },
		Reduce: func(_ *mapreduce.Task, word string, counts iter.Seq[int], emit func(string)) error {
			total := 0
			for n := range counts {
				total += n
			}
			emit(fmt.Sprint(word, "\t", total))
			return nil
		},
		Output: mapreduce.WriteLines(),
	})
}
