package parquet

import (
	"encoding/binary"
	"iter"
	"math/bits"
	"unsafe"
)

// The numbers in parquet.thrift.
const writtenPlain, writtenRLE, writtenIndexes int32 = 0, 3, 8

// In the plain encoding, a value that has no fixed width follows its length.
const lengthBytes = 4

func appendWithLength(plain, value []byte) []byte {
	return append(binary.LittleEndian.AppendUint32(plain, uint32(len(value))), value...)
}

// eachPlain yields values of a width, or if that is zero, those that follow their lengths.
func eachPlain(plain []byte, width int) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for at := 0; at < len(plain); {
			size := width
			if width == 0 {
				size = int(binary.LittleEndian.Uint32(plain[at:]))
				at += lengthBytes
			}
			if !yield(plain[at : at+size]) {
				return
			}
			at += size
		}
	}
}

// plainAs views bytes as numbers. Arrow, Parquet and the processors that we build for all put the lowest byte first.
func plainAs[N any](plain []byte) []N {
	return unsafe.Slice((*N)(unsafe.Pointer(unsafe.SliceData(plain))), len(plain)/int(unsafe.Sizeof(*new(N))))
}

// appendLevels writes nothing for a column whose only level is zero.
func appendLevels(page, levels []byte, most uint8) []byte {
	if most == 0 {
		return page
	}
	start := len(page) + lengthBytes
	page = appendHybrid(append(page, make([]byte, lengthBytes)...), levels, bits.Len8(most))
	binary.LittleEndian.PutUint32(page[start-lengthBytes:], uint32(len(page)-start))
	return page
}

// appendHybrid writes a run for a number that repeats, and packs the others in groups of eight.
func appendHybrid[N uint8 | uint32](page []byte, numbers []N, width int) []byte {
	leastRun := max(8, 32/width) // a shorter one takes less room packed
	packFrom := 0
	for at := 0; at < len(numbers); {
		end := at + 1
		for end < len(numbers) && numbers[end] == numbers[at] {
			end++
		}
		if end-at < leastRun {
			at += (end - at + 7) &^ 7
			continue
		}
		page = appendGroups(page, numbers[packFrom:at], width)
		page = binary.AppendUvarint(page, uint64(end-at)<<1)
		for shift := 0; shift < width; shift += 8 {
			page = append(page, byte(uint32(numbers[at])>>shift))
		}
		packFrom, at = end, end
	}
	return appendGroups(page, numbers[packFrom:], width)
}

// appendGroups fills up the last group with zeros, which only the end of a page may have.
func appendGroups[N uint8 | uint32](page []byte, numbers []N, width int) []byte {
	if len(numbers) == 0 {
		return page
	}
	groups := (len(numbers) + 7) / 8
	page = binary.AppendUvarint(page, uint64(groups)<<1|1)
	end := len(page) + groups*width
	page = appendPacked(page, numbers, width)
	return append(page, make([]byte, end-len(page))...)
}

// appendPacked gives each number width bits, the lowest first.
func appendPacked[N uint8 | uint32](page []byte, numbers []N, width int) []byte {
	held, count := uint64(0), 0
	for _, n := range numbers {
		held |= uint64(n) << (count & 63)
		count += width
		if count >= 32 {
			page = binary.LittleEndian.AppendUint32(page, uint32(held))
			held, count = held>>32, count-32
		}
	}
	for ; count > 0; count -= 8 {
		page, held = append(page, byte(held)), held>>8
	}
	return page
}
