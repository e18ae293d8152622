package parquet

import (
	"encoding/binary"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/parquet"
)

// A converter turns stored values into Arrow's, for which there is room in to.
type converter func(to []byte, from *values)

// conversion returns the width of a leaf's values in Arrow, and nil if they are stored like that.
func conversion(leaf *field, report *Report) (width int, _ converter) {
	width, stored, physical := widthOf(leaf.Type), storedWidth(leaf.stored), leaf.stored.PhysicalType()
	switch {
	case leaf.Type.ID() == arrow.NULL:
		return stored, nil
	case physical == parquet.Types.Int96:
		return width, microseconds(report)
	case arrow.IsDecimal(leaf.Type.ID()) && (physical == parquet.Types.Int32 || physical == parquet.Types.Int64):
		return width, integerDecimals
	case arrow.IsDecimal(leaf.Type.ID()):
		return width, bigEndianDecimals(width)
	case width < stored:
		return width, lowBytes(width)
	}
	return width, nil
}

// lowBytes reads integers of 8 and 16 bits, which are stored in 32.
func lowBytes(width int) converter {
	return func(to []byte, from *values) {
		for i, value := range view[[4]byte](from.data) {
			to[i*width+width-1] = value[width-1]
			to[i*width] = value[0]
		}
	}
}

// integerDecimals extends integers to 128 bits.
func integerDecimals(to []byte, from *values) {
	out := view[[16]byte](to)
	if from.width == 4 {
		for i, in := 0, view[[4]byte](from.data); i < len(in); i++ {
			putDecimal(&out[i], int64(int32(binary.LittleEndian.Uint32(in[i][:]))))
		}
		return
	}
	for i, in := 0, view[[8]byte](from.data); i < len(in); i++ {
		putDecimal(&out[i], int64(binary.LittleEndian.Uint64(in[i][:])))
	}
}

func putDecimal(to *[16]byte, n int64) {
	binary.LittleEndian.PutUint64(to[:], uint64(n))
	binary.LittleEndian.PutUint64(to[8:], uint64(n>>63))
}

// bigEndianDecimals extends two's complement numbers to width bytes, the lowest first.
func bigEndianDecimals(width int) converter {
	return func(to []byte, from *values) {
		for i := range from.len() {
			value, out := from.at(i), to[i*width:][:width]
			if len(value) == 0 {
				damaged("a decimal has no bytes")
			}
			sign := int64(int8(value[0]) >> 7)
			for ; len(value) > width; value = value[1:] { // a writer may store more bytes than the precision needs
				if value[0] != byte(sign) || int64(int8(value[1])>>7) != sign {
					damaged("a decimal has more digits than its type")
				}
			}
			for ; len(value) >= 8; value, out = value[:len(value)-8], out[8:] {
				binary.LittleEndian.PutUint64(out, binary.BigEndian.Uint64(value[len(value)-8:]))
			}
			word := sign
			for _, b := range value {
				word = word<<8 | int64(b)
			}
			for ; len(out) > 0; out, word = out[8:], sign {
				binary.LittleEndian.PutUint64(out, uint64(word))
			}
		}
	}
}

// microseconds reads INT96: nanoseconds and a Julian day. Spark, which writes it, has
// only microseconds, and its usual last day, 9999-12-31, would overflow nanoseconds.
func microseconds(report *Report) converter {
	const unixEpoch, perDay = 2440588, 86400e6
	return func(to []byte, from *values) {
		for i, value := range view[[12]byte](from.data) {
			nanos, day := int64(binary.LittleEndian.Uint64(value[:])), int64(int32(binary.LittleEndian.Uint32(value[8:])))
			report.LostNanoseconds = report.LostNanoseconds || nanos%1000 != 0
			binary.LittleEndian.PutUint64(to[8*i:], uint64((day-unixEpoch)*perDay+nanos/1000))
		}
	}
}
