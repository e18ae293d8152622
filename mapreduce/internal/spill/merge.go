package spill

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os"
)

// fanIn bounds the files, and so the blocks, that a merge holds at once.
const fanIn = 64

// A Merger is an Iterator over several spans. Records with equal keys come in
// the order of their spans, so the result depends on nothing but the input.
type Merger struct {
	readers []*spanReader
	heap    []head // the readers that have a record, least first
	started bool
	err     error
}

type head struct {
	prefix uint64
	reader int
}

// Merge opens the spans, each of which has a file to itself. If they are too
// many to read at once, or their blocks could exceed budgetBytes, it first
// merges groups of them into files whose names begin with scratch, and deletes
// the files that it has consumed. It reads two at once whatever their size.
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
		if err := os.Remove(span.Path); err != nil {
			return Span{}, err
		}
	}
	return Find(path, Range{})
}

func openMerger(spans []Span) (*Merger, error) {
	m := &Merger{}
	for i, span := range spans {
		r, err := openSpan(span)
		if err != nil {
			m.Close()
			return nil, err
		}
		m.readers = append(m.readers, r)
		if r.Next() {
			m.heap = append(m.heap, head{keyPrefix(r.key), i})
		} else if r.err != nil {
			m.Close()
			return nil, r.err
		}
	}
	for i := len(m.heap)/2 - 1; i >= 0; i-- {
		m.sink(i)
	}
	return m, nil
}

// Next implements Iterator.
func (m *Merger) Next() bool {
	if !m.started || len(m.heap) == 0 {
		m.started = true
		return len(m.heap) > 0
	}
	switch r := m.readers[m.heap[0].reader]; {
	case r.Next():
		m.heap[0].prefix = keyPrefix(r.key)
	case r.err != nil:
		m.heap, m.err = nil, r.err
	default:
		last := len(m.heap) - 1
		m.heap[0], m.heap = m.heap[last], m.heap[:last]
	}
	m.sink(0)
	return len(m.heap) > 0
}

// Record implements Iterator.
func (m *Merger) Record() (key, value []byte) { return m.readers[m.heap[0].reader].Record() }

// Err implements Iterator.
func (m *Merger) Err() error { return m.err }

// Close closes the files.
func (m *Merger) Close() {
	for _, r := range m.readers {
		r.file.Close()
	}
}

func (m *Merger) sink(i int) {
	for child := 2*i + 1; child < len(m.heap); i, child = child, 2*child+1 {
		if child+1 < len(m.heap) && m.less(m.heap[child+1], m.heap[child]) {
			child++
		}
		if !m.less(m.heap[child], m.heap[i]) {
			return
		}
		m.heap[i], m.heap[child] = m.heap[child], m.heap[i]
	}
}

func (m *Merger) less(a, b head) bool {
	if a.prefix != b.prefix {
		return a.prefix < b.prefix
	}
	order := bytes.Compare(m.readers[a.reader].key, m.readers[b.reader].key)
	return order < 0 || order == 0 && a.reader < b.reader
}

// keyPrefix settles most comparisons without a visit to the keys' memory.
func keyPrefix(key []byte) uint64 {
	if len(key) >= 8 {
		return binary.BigEndian.Uint64(key)
	}
	var padded [8]byte
	copy(padded[:], key)
	return binary.BigEndian.Uint64(padded[:])
}
