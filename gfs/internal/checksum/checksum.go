// Package checksum is the CRC32C that guards each block of data, from the
// writer's memory to the disk and on to the reader.
package checksum

import "hash/crc32"

// BlockSize is how many bytes one checksum covers.
const BlockSize = 64 << 10

var table = crc32.MakeTable(crc32.Castagnoli)

// Of returns the checksum of p.
func Of(p []byte) uint32 { return crc32.Checksum(p, table) }

// Extend returns the checksum of p appended to the bytes that gave sum.
func Extend(sum uint32, p []byte) uint32 { return crc32.Update(sum, table, p) }

// Count returns the number of blocks in length bytes.
func Count(length int64) int { return int((length + BlockSize - 1) / BlockSize) }

// Block returns the i-th block of p.
func Block(p []byte, i int) []byte { return p[i*BlockSize : min((i+1)*BlockSize, len(p))] }

// Blocks returns the checksum of each block of p.
func Blocks(p []byte) []uint32 {
	sums := make([]uint32, Count(int64(len(p))))
	for i := range sums {
		sums[i] = Of(Block(p, i))
	}
	return sums
}

// Match reports whether sums are the checksums of the blocks of p.
func Match(p []byte, sums []uint32) bool {
	if len(sums) != Count(int64(len(p))) {
		return false
	}
	for i, sum := range sums {
		if Of(Block(p, i)) != sum {
			return false
		}
	}
	return true
}
