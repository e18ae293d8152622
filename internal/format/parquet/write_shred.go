package parquet

import (
	"encoding/binary"
	"slices"
	"unicode/utf8"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/decimal128"
	"github.com/apache/arrow/go/v15/arrow/decimal256"

	"github.com/gfskit/gfskit/internal/format/arrowdata"
)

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
	appendTo   func(plain []byte, values arrowdata.Range) []byte
}

// measure returns about how many bytes the values add to their pages.
func (s *shredder) measure(values arrowdata.Range) int {
	size := values.N
	switch {
	case values.N == 0 || s.Type.ID() == arrow.NULL:
	case s.isList:
		size += s.children[0].measure(values.Elements())
	case s.chunk == nil:
		for i, child := range s.children {
			size += child.measure(values.Field(i))
		}
	case s.arrowWidth > 0:
		size += values.N * s.chunk.width
	default:
		size += values.N*lengthBytes + values.Bound(values.N) - values.Bound(0)
	}
	return size
}

// add takes values of which the first starts at the repetition level rep, and the others at next.
func (s *shredder) add(values arrowdata.Range, rep, next uint8) {
	for values.N > 0 {
		n, null := values.FirstRun()
		run := values.Part(0, n)
		switch {
		case null && !s.Nullable:
			refuse("the field %q has a null, but is not nullable in the output's schema", s.path)
		case null:
			s.addEmpty(n, rep, next, s.def-1)
		case s.isList:
			s.addLists(run, rep, next)
		case s.chunk == nil:
			for i, child := range s.children {
				child.add(run.Field(i), rep, next)
			}
		default:
			s.chunk.addLevels(n, rep, next, s.def)
			s.chunk.plain = s.appendTo(s.chunk.plain, run)
		}
		values, rep = values.Part(n, values.N-n), next
	}
}

func (s *shredder) addLists(lists arrowdata.Range, rep, next uint8) {
	for i := range lists.N {
		if elements := lists.Part(i, 1).Elements(); elements.N > 0 {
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

func (s *shredder) fixedBytes(values arrowdata.Range) []byte {
	return values.Buffer(1)[values.Start*s.arrowWidth:][:values.N*s.arrowWidth]
}

func (s *shredder) appendSame(plain []byte, values arrowdata.Range) []byte {
	return append(plain, s.fixedBytes(values)...)
}

// appendBools gives each a byte. They are packed when their page ends.
func appendBools(plain []byte, values arrowdata.Range) []byte {
	bits := values.Buffer(1)
	for i := values.Start; i < values.Start+values.N; i++ {
		plain = append(plain, bits[i/8]>>(i%8)&1)
	}
	return plain
}

func appendWidened[N int8 | int16 | uint8 | uint16](plain []byte, values arrowdata.Range) []byte {
	for _, n := range plainAs[N](values.Buffer(1))[values.Start:][:values.N] {
		plain = binary.LittleEndian.AppendUint32(plain, uint32(n))
	}
	return plain
}

func (s *shredder) appendBinaries(plain []byte, values arrowdata.Range) []byte {
	if arrow.IsLargeBinaryLike(s.Type.ID()) {
		return appendByOffsets[int64](s, plain, values)
	}
	return appendByOffsets[int32](s, plain, values)
}

func appendByOffsets[O int32 | int64](s *shredder, plain []byte, values arrowdata.Range) []byte {
	offsets, data := plainAs[O](values.Buffer(1))[values.Start:][:values.N+1], values.Buffer(2)
	for i := range values.N {
		value := data[offsets[i]:offsets[i+1]]
		if s.chunk.bounds.isText && !utf8.Valid(value) {
			refuse("the field %q has the string %.60q, which is not UTF-8; make it binary", s.path, value)
		}
		plain = appendWithLength(plain, value)
	}
	return plain
}

// appendDecimals writes an int64, or else the whole number with its highest byte first.
func (s *shredder) appendDecimals(plain []byte, values arrowdata.Range) []byte {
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
