package parquet

import (
	"encoding/binary"
	"slices"
	"unicode/utf8"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/bitutil"
	"github.com/apache/arrow/go/v15/arrow/decimal128"
	"github.com/apache/arrow/go/v15/arrow/decimal256"
)

// An arrayRange is n values of an array. Its start includes the array's own offset.
type arrayRange struct {
	*array.Data
	start, n int
}

func rangeOf(data arrow.ArrayData, from, n int) arrayRange {
	return arrayRange{data.(*array.Data), data.Offset() + from, n}
}

func (r arrayRange) part(i, n int) arrayRange { return arrayRange{r.Data, r.start + i, n} }

// field returns the same rows of a struct's field.
func (r arrayRange) field(index int) arrayRange { return rangeOf(r.Children()[index], r.start, r.n) }

// elements returns those of all the lists in the range.
func (r arrayRange) elements() arrayRange {
	first := r.offset(0)
	return rangeOf(r.Children()[0], first, r.offset(r.n)-first)
}

// buffer returns nil for one that is left out, as an empty one may be.
func (r arrayRange) buffer(index int) []byte {
	if b := r.Buffers()[index]; b != nil {
		return b.Bytes()
	}
	return nil
}

func hasLargeOffsets(t arrow.DataType) bool { return arrow.IsLargeBinaryLike(t.ID()) }

// offset returns where a list, a string or a binary starts.
func (r arrayRange) offset(i int) int {
	if hasLargeOffsets(r.DataType()) {
		return int(binary.LittleEndian.Uint64(r.buffer(1)[8*(r.start+i):]))
	}
	return int(binary.LittleEndian.Uint32(r.buffer(1)[4*(r.start+i):]))
}

// firstRun returns how many values at the start are all null, or all not.
func (r arrayRange) firstRun() (n int, null bool) {
	if r.DataType().ID() == arrow.NULL {
		return r.n, true
	}
	valid := r.buffer(0)
	if r.NullN() == 0 || len(valid) == 0 {
		return r.n, false
	}
	set := bitutil.BitIsSet(valid, r.start)
	for n < r.n && bitutil.BitIsSet(valid, r.start+n) == set {
		n++
	}
	return n, !set
}

// A shredder turns the values of a field into the levels and plain values of its columns.
type shredder struct {
	arrow.Field
	path     string
	def      uint8       // the level at which it is not null
	rep      uint8       // the level at which a list goes on
	isList   bool        // or a map, whose one child is the struct of a key and a value
	children []*shredder // none for a leaf

	chunk      *chunkWriter
	arrowWidth int // zero for values that have offsets
	appendTo   func(plain []byte, values arrayRange) []byte
}

// measure returns about how many bytes the values add to their pages.
func (s *shredder) measure(values arrayRange) int {
	size := values.n
	switch {
	case values.n == 0 || s.Type.ID() == arrow.NULL:
	case s.isList:
		size += s.children[0].measure(values.elements())
	case s.chunk == nil:
		for i, child := range s.children {
			size += child.measure(values.field(i))
		}
	case s.arrowWidth > 0:
		size += values.n * s.chunk.width
	default:
		size += values.n*lengthBytes + values.offset(values.n) - values.offset(0)
	}
	return size
}

// add takes values of which the first starts at the repetition level rep, and the others at next.
func (s *shredder) add(values arrayRange, rep, next uint8) {
	for values.n > 0 {
		n, null := values.firstRun()
		run := values.part(0, n)
		switch {
		case null && !s.Nullable:
			refuse("the field %q has a null, but is not nullable in the output's schema", s.path)
		case null:
			s.addEmpty(n, rep, next, s.def-1)
		case s.isList:
			s.addLists(run, rep, next)
		case s.chunk == nil:
			for i, child := range s.children {
				child.add(run.field(i), rep, next)
			}
		default:
			s.chunk.addLevels(n, rep, next, s.def)
			s.chunk.plain = s.appendTo(s.chunk.plain, run)
		}
		values, rep = values.part(n, values.n-n), next
	}
}

func (s *shredder) addLists(lists arrayRange, rep, next uint8) {
	for i := range lists.n {
		if elements := lists.part(i, 1).elements(); elements.n > 0 {
			s.children[0].add(elements, rep, s.rep)
		} else {
			s.addEmpty(1, rep, next, s.def)
		}
		rep = next
	}
}

// addEmpty gives each column beneath s the entries for n nulls or empty lists.
func (s *shredder) addEmpty(n int, rep, next, def uint8) {
	for _, child := range s.children {
		child.addEmpty(n, rep, next, def)
	}
	if s.chunk != nil {
		s.chunk.addLevels(n, rep, next, def)
	}
}

func (s *shredder) fixedBytes(values arrayRange) []byte {
	return values.buffer(1)[values.start*s.arrowWidth:][:values.n*s.arrowWidth]
}

func (s *shredder) appendSame(plain []byte, values arrayRange) []byte {
	return append(plain, s.fixedBytes(values)...)
}

// appendBools gives each a byte. They are packed when their page ends.
func appendBools(plain []byte, values arrayRange) []byte {
	bits := values.buffer(1)
	for i := values.start; i < values.start+values.n; i++ {
		plain = append(plain, bits[i/8]>>(i%8)&1)
	}
	return plain
}

func appendWidened[N int8 | int16 | uint8 | uint16](plain []byte, values arrayRange) []byte {
	for _, n := range plainAs[N](values.buffer(1))[values.start:][:values.n] {
		plain = binary.LittleEndian.AppendUint32(plain, uint32(n))
	}
	return plain
}

func (s *shredder) appendBinaries(plain []byte, values arrayRange) []byte {
	if hasLargeOffsets(s.Type) {
		return appendByOffsets[int64](s, plain, values)
	}
	return appendByOffsets[int32](s, plain, values)
}

func appendByOffsets[O int32 | int64](s *shredder, plain []byte, values arrayRange) []byte {
	offsets, data := plainAs[O](values.buffer(1))[values.start:][:values.n+1], values.buffer(2)
	for i := range values.n {
		value := data[offsets[i]:offsets[i+1]]
		if s.chunk.bounds.isText && !utf8.Valid(value) {
			refuse("the field %q has the string %.60q, which is not UTF-8; make it binary", s.path, value)
		}
		plain = appendWithLength(plain, value)
	}
	return plain
}

// appendDecimals writes an int64, or else the whole number with its highest byte first.
func (s *shredder) appendDecimals(plain []byte, values arrayRange) []byte {
	precision := s.Type.(arrow.DecimalType).GetPrecision()
	for value := range slices.Chunk(s.fixedBytes(values), s.arrowWidth) {
		var fits bool
		if s.Type.ID() == arrow.DECIMAL128 {
			fits = plainAs[decimal128.Num](value)[0].FitsInPrecision(precision)
		} else {
			fits = plainAs[decimal256.Num](value)[0].FitsInPrecision(precision)
		}
		if !fits {
			refuse("the field %q has a decimal of more than its %d digits", s.path, precision)
		}
		plain = append(plain, value[:s.chunk.width]...)
		if s.chunk.physical == storedFixed {
			slices.Reverse(plain[len(plain)-s.chunk.width:])
		}
	}
	return plain
}
