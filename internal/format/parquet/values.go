package parquet

import (
	"bytes"
	"slices"
)

// values lie as in an Arrow array, but nulls have no place among them, and a bool takes a byte.
type values struct {
	width   int // of each, or zero if they have offsets
	data    []byte
	offsets []int32 // one more than there are values
}

func newValues(width int) values {
	if width == 0 {
		return values{offsets: []int32{0}}
	}
	return values{width: width}
}

func (v *values) len() int {
	if v.width == 0 {
		return len(v.offsets) - 1
	}
	return len(v.data) / v.width
}

// start returns the place in data of the ith value.
func (v *values) start(i int) int {
	if v.width == 0 {
		return int(v.offsets[i])
	}
	return i * v.width
}

func (v *values) at(i int) []byte { return v.data[v.start(i):v.start(i+1)] }

func (v *values) add(value []byte) {
	v.data = append(v.data, value...)
	if v.width == 0 {
		v.offsets = append(v.offsets, int32(len(v.data)))
	}
}

// truncate keeps the first n values, and the memory.
func (v *values) truncate(n int) {
	v.data = v.data[:v.start(n)]
	if v.width == 0 {
		v.offsets = v.offsets[:n+1]
	}
}

// cut removes the first n values, and returns them. They belong to the caller from then on.
func (v *values) cut(n int) values {
	head := *v
	if n == v.len() {
		*v = newValues(v.width)
		return head
	}
	end := v.start(n)
	head.data, v.data = v.data[:end:end], v.data[end:]
	if v.width == 0 {
		head.offsets, v.offsets = v.offsets[:n+1], slices.Clone(v.offsets[n:])
		for i := range v.offsets {
			v.offsets[i] -= int32(end)
		}
	}
	return head
}

// spread makes a place, of zeros or of no bytes, for each slot that is not defined to the level def.
func (v *values) spread(slots []uint8, def uint8) {
	from, w := v.len(), v.width
	if from == len(slots) {
		return
	}
	// From the end, so that nothing is overwritten before it has moved.
	if w == 0 {
		extend(&v.offsets, len(slots)-from)
		for to := len(slots); to > from; to-- {
			v.offsets[to] = v.offsets[from]
			if slots[to-1] == def {
				from--
			}
		}
		return
	}
	extend(&v.data, (len(slots)-from)*w)
	for to := len(slots); to > from; to-- {
		run := 0
		for slots[to-run-1] == def {
			run++
		}
		copy(v.data[(to-run)*w:], v.data[(from-run)*w:from*w])
		to, from = to-run, from-run
		clear(v.data[(to-1)*w : to*w])
	}
}

// entries are a stretch of a column. Each has levels, and a value if it is defined to the level def.
type entries struct {
	def     uint8
	repeats bool // otherwise every entry is a row, and there are no reps

	reps, defs []uint8
	values     values
}

func (e *entries) rep(i int) uint8 {
	if e.repeats {
		return e.reps[i]
	}
	return 0
}

// next returns the first entry after i that repeats at the level rep or less, or the end.
func (e *entries) next(i int, rep uint8) int {
	i++
	for i < len(e.reps) && e.reps[i] > rep {
		i++
	}
	return i
}

// take removes the first rows, and returns them. Their levels are valid until e gets more entries.
func (e *entries) take(rows int) entries {
	n := rows
	if e.repeats {
		n = 0
		for range rows {
			n = e.next(n, 0)
		}
	}
	head := *e
	head.defs, e.defs = cutLevels(e.defs, n)
	if e.repeats {
		head.reps, e.reps = cutLevels(e.reps, n)
	}
	head.values = e.values.cut(count(head.defs, e.def))
	return head
}

func cutLevels(levels []uint8, n int) (head, rest []uint8) {
	if n == len(levels) {
		return levels, levels[:0]
	}
	return levels[:n], levels[n:]
}

// keep drops the rows that do not pass. The values move to memory of their own size, since a batch may be kept.
func (e *entries) keep(passes []bool) {
	if w := e.values.width; !e.repeats && (w == 4 || w == 8) && e.values.len() == len(e.defs) { // a value in each row
		if w == 4 {
			e.values.data = keepWords[uint32](e.values.data, passes)
		} else {
			e.values.data = keepWords[uint64](e.values.data, passes)
		}
		e.defs = e.defs[:e.values.len()]
		return
	}
	kept, n := newValues(e.values.width), 0
	row, value := -1, 0
	for i, def := range e.defs {
		if e.rep(i) == 0 {
			row++
		}
		if passes[row] {
			e.defs[n] = def
			if e.repeats {
				e.reps[n] = e.reps[i]
			}
			if def == e.def {
				kept.add(e.values.at(value))
			}
			n++
		}
		if def == e.def {
			value++
		}
	}
	e.defs, e.reps, e.values = e.defs[:n], e.reps[:min(n, len(e.reps))], kept
}

// keepWords copies every value, and moves on only after one that passes. A branch would often be guessed wrong.
func keepWords[N uint32 | uint64](data []byte, passes []bool) []byte {
	n := 0
	for _, pass := range passes {
		n += oneIf(pass)
	}
	width := len(data) / len(passes)
	kept := make([]byte, (n+1)*width)
	to, n := plainAs[N](kept), 0
	for i, word := range plainAs[N](data) {
		to[n] = word
		n += oneIf(passes[i])
	}
	return kept[:n*width]
}

func oneIf(set bool) int {
	if set {
		return 1
	}
	return 0
}

// extend lengthens a slice by n, and returns the new part, which the caller must overwrite.
func extend[T any](s *[]T, n int) []T {
	*s = slices.Grow(*s, n)[:len(*s)+n]
	return (*s)[len(*s)-n:]
}

func count(levels []uint8, level uint8) int { return bytes.Count(levels, []byte{level}) }

// fill doubles what is filled, since copy is much faster than a loop.
func fill[T any](s []T, value T) {
	const short = 32
	for i := range s[:min(len(s), short)] {
		s[i] = value
	}
	for n := short; n < len(s); n *= 2 {
		copy(s[n:], s[:n])
	}
}

func boolValue(set bool) []byte {
	if set {
		return []byte{1}
	}
	return []byte{0}
}
