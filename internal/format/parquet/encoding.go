package parquet

import (
	"encoding/binary"

	"github.com/apache/arrow/go/v15/parquet"
)

// The numbers in parquet.thrift.
const (
	encodingPlain, encodingOldDictionary, encodingRLE, encodingDictionary        = 0, 2, 3, 8
	encodingDelta, encodingDeltaLength, encodingDeltaArray, encodingSplitStreams = 5, 6, 7, 9
)

// A decoder gives the values of a page.
type decoder struct {
	// read adds the next n to values that have the column's width.
	read func(to *values, n int)
	// longest bounds the length of a byte array, so that it is known beforehand what a read may add.
	longest int
}

// newDecoder is for a page of so many entries. It reports whether the encoding suits the type.
func newDecoder(encoding int, physical parquet.Type, data cursor, entries int) (decoder, bool) {
	types := parquet.Types
	switch {
	case len(data) == 0: // a page of nulls may lack even its encoding's header
		return noValues, true
	case encoding == encodingPlain && physical == types.Boolean:
		packed := bitReader{data: data, end: 8 * len(data), width: 1}
		return decoder{read: func(to *values, n int) { unpack(&packed, extend(&to.data, n)) }}, true
	case encoding == encodingPlain && physical == types.ByteArray:
		return plainArrays(data), true
	case encoding == encodingPlain:
		return decoder{read: func(to *values, n int) { to.data = append(to.data, data.take(n*to.width)...) }}, true
	case encoding == encodingRLE && physical == types.Boolean:
		runs := hybrid[uint8]{rest: data.sized(), width: 1}
		return decoder{read: func(to *values, n int) { runs.read(extend(&to.data, n)) }}, true
	case encoding == encodingDelta && (physical == types.Int32 || physical == types.Int64):
		return deltaIntegers(data), true
	case encoding == encodingDeltaLength && physical == types.ByteArray:
		return deltaLengthArrays(data, entries), true
	case encoding == encodingDeltaArray && (physical == types.ByteArray || physical == types.FixedLenByteArray):
		return deltaArrays(data, entries), true
	case encoding == encodingSplitStreams && physical != types.ByteArray && physical != types.Boolean:
		return splitStreams(data), true
	}
	return decoder{}, false
}

var noValues = decoder{read: func(*values, int) { endsEarly() }}

func plainArrays(data cursor) decoder {
	longest := 0
	for rest := data; len(rest) >= 4; {
		n := int(binary.LittleEndian.Uint32(rest))
		if n > len(rest)-4 {
			break // an error only if a row needs it: some writers pad their pages
		}
		longest, rest = max(longest, n), rest[4+n:]
	}
	return decoder{longest: longest, read: func(to *values, n int) {
		rest, out, ends := data, to.data, extend(&to.offsets, n)
		for i := range ends {
			out = append(out, rest.sized()...)
			ends[i] = int32(len(out))
		}
		data, to.data = rest, out
	}}
}

func splitStreams(data cursor) decoder {
	done := 0
	return decoder{read: func(to *values, n int) {
		if len(data)%to.width != 0 {
			damaged("a page's byte streams differ in length")
		}
		count := len(data) / to.width
		if n > count-done {
			endsEarly()
		}
		out := extend(&to.data, n*to.width)
		for stream := range to.width {
			for i, b := range data[stream*count+done:][:n] {
				out[i*to.width+stream] = b
			}
		}
		done += n
	}}
}
