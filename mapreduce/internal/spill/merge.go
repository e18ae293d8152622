package spill

import (
	"fmt"
	"os"
)

// fanIn bounds the files, and so the blocks, that a merge holds at once.
const fanIn = 64

// Merge opens the spans. If they are too many to read at once, or their blocks
// could exceed budgetBytes, it first merges groups of them into files whose names
// begin with scratch, and deletes the files that it has consumed, unless they are
// shared. It reads two at once whatever their size.
func Merge(spans []Span, scratch string, budgetBytes int64) (*Merger, error) {
	for pass := 0; ; pass++ {
		groups, err := group(spans, budgetBytes)
		if err != nil {
			return nil, err
		}
		if len(groups) <= 1 {
			return openMerger(spans)
		}
		spans = make([]Span, len(groups))
		for i, group := range groups {
			if len(group) == 1 {
				spans[i] = group[0]
			} else if spans[i], err = mergeInto(fmt.Sprintf("%s.%d.%d", scratch, pass, i), group); err != nil {
				return nil, err
			}
		}
	}
}

// group divides the spans, in order, into those that can be read at once.
func group(spans []Span, budgetBytes int64) (groups [][]Span, err error) {
	var held int64
	for _, span := range spans {
		need, err := span.memory()
		if err != nil {
			return nil, err
		}
		last := len(groups) - 1
		if last < 0 || len(groups[last]) == fanIn || len(groups[last]) >= 2 && held+need > budgetBytes {
			groups, last, held = append(groups, nil), last+1, 0
		}
		groups[last], held = append(groups[last], span), held+need
	}
	return groups, nil
}

func mergeInto(path string, spans []Span) (Span, error) {
	m, err := openMerger(spans)
	if err != nil {
		return Span{}, err
	}
	defer m.Close()
	if _, err := writeRun(path, m); err != nil {
		return Span{}, err
	}
	for _, span := range spans {
		if span.Shared {
			continue
		}
		if err := os.Remove(span.Path); err != nil {
			return Span{}, err
		}
	}
	return Find(path, Range{})
}
