package mapreduce

import (
	"fmt"
	"iter"
)

// Sum is a Reduce that adds up a key's values, and emits the key, a tab and the total.
func Sum[K any, V ~int | ~int64 | ~uint64 | ~float64](_ *Task, key K, values iter.Seq[V], emit func(string)) error {
	var total V
	for value := range values {
		total += value
	}
	emit(fmt.Sprintf("%v\t%v", key, total))
	return nil
}
