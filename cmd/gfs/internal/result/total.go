package result

import "github.com/gfskit/gfskit/mapreduce"

// Total writes a line that is a number, as that of `grep --count` is.
func (s Spec) Total() mapreduce.Output[string] {
	return s.output(shape{columns: []string{"count"}, counted: true, cells: func(line string) ([]string, error) { return []string{line}, nil }})
}
