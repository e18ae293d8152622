package parquet

import (
	"slices"
	"unsafe"
)

const (
	// Byte arrays of up to shortValue bytes are all copied with that length, which
	// takes one instruction. The next value overwrites the excess.
	shortValue = 16
	// Indexes are decoded in stretches that stay in the processor's nearest cache.
	indexStretch = 1024
)

// A dictionary has the values of a chunk, as Arrow has them.
type dictionary struct {
	values
	longest int
	length  int // of every value, as in a column of codes, or zero if they differ
}

func newDictionary(all values, longest int) *dictionary {
	all.data = slices.Grow(all.data, shortValue)
	d := &dictionary{values: all, longest: longest, length: all.width}
	if all.width == 0 && len(all.data) == all.len()*longest {
		d.length = longest
	}
	return d
}

// decoder reads a page of indexes. The dictionary is nil if the chunk has none.
func (d *dictionary) decoder(data cursor) decoder {
	if d == nil || len(data) == 0 { // a page of nulls needs neither
		return decoder{read: func(*values, int) { notInDictionary() }}
	}
	runs := hybrid[uint32]{width: int(data[0]), rest: data[1:]}
	if runs.width > 32 {
		damaged("a page's indexes are wider than 32 bits")
	}
	var buffer []uint32
	return decoder{longest: d.longest, read: func(to *values, n int) {
		if d.width == 0 {
			to.offsets = slices.Grow(to.offsets, n)
		}
		to.data = slices.Grow(to.data, n*d.length)
		for ; n > 0; n -= indexStretch {
			buffer = buffer[:0]
			runs.read(extend(&buffer, min(n, indexStretch)))
			d.lookUp(to, buffer)
		}
	}}
}

func notInDictionary() { damaged("a page has an index that is not in its dictionary") }

// gathers has the lengths of values that the processor copies at once.
var gathers = map[int]func(to, dictionary []byte, indexes []uint32){
	1: gather[[1]byte], 2: gather[[2]byte], 4: gather[[4]byte], 8: gather[[8]byte], 16: gather[[16]byte],
}

func (d *dictionary) lookUp(to *values, indexes []uint32) {
	switch gather := gathers[d.length]; {
	case gather != nil:
		if d.width == 0 {
			countUp(extend(&to.offsets, len(indexes)), int32(len(to.data)), int32(d.length))
		}
		gather(extend(&to.data, len(indexes)*d.length), d.data, indexes)
	case d.width == 0 && d.longest <= shortValue:
		d.gatherShort(to, indexes)
	default:
		size := d.len()
		for _, index := range indexes {
			if int(index) >= size {
				notInDictionary()
			}
			to.add(d.at(int(index)))
		}
	}
}

func countUp(ends []int32, end, length int32) {
	for i := range ends {
		end += length
		ends[i] = end
	}
}

func gather[T any](to, dictionary []byte, indexes []uint32) {
	from, out := view[T](dictionary), view[T](to)[:len(indexes)]
	for i, index := range indexes {
		if int(index) >= len(from) {
			notInDictionary()
			return
		}
		out[i] = from[index]
	}
}

func (d *dictionary) gatherShort(to *values, indexes []uint32) {
	from, offsets := d.data[:len(d.data)+shortValue], d.offsets
	at, ends := len(to.data), extend(&to.offsets, len(indexes))[:len(indexes)]
	extend(&to.data, len(indexes)*d.longest+shortValue)
	out := to.data
	for i, index := range indexes {
		if int(index)+1 >= len(offsets) {
			notInDictionary()
			return
		}
		start := int(offsets[index])
		*(*[shortValue]byte)(out[at : at+shortValue]) = [shortValue]byte(from[start : start+shortValue])
		at += int(offsets[int(index)+1]) - start
		ends[i] = int32(at)
	}
	to.data = out[:at]
}

// view sees bytes as arrays of bytes, which need no alignment and hold no pointers.
func view[T any](data []byte) []T {
	var one T
	return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(data))), len(data)/int(unsafe.Sizeof(one)))
}
