// Minimal is a whole job as a command: it counts the words of its input.
package main

import (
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
		Reduce: mapreduce.Sum[string, int],
		Output: mapreduce.WriteLines(),
	})
}
