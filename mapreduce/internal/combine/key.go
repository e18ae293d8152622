package combine

import (
	"encoding/binary"
	"math/bits"
)

// A packed key takes 16 bytes. The top byte of high tells its two forms apart.
//
//	short: the key's bytes in little-endian order, zeros, and its length
//	long:  low = hash:4 length:4, high = longKey with the offset of the bytes, which lie elsewhere
//
// Most keys are short, and are then compared and hashed without a visit to other memory.
type packed struct{ low, high uint64 }

const (
	maxShort = 15
	longKey  = 0xff << 56
)

// packShort covers a key with loads that overlap, so it needs no loop.
func packShort(key []byte) packed {
	n := uint(len(key))
	p := packed{high: uint64(n) << 56}
	switch {
	case n >= 8:
		p.low = binary.LittleEndian.Uint64(key)
		p.high |= binary.LittleEndian.Uint64(key[n-8:]) >> (8 * (16 - n))
	case n >= 4:
		p.low = uint64(binary.LittleEndian.Uint32(key)) | uint64(binary.LittleEndian.Uint32(key[n-4:]))<<(8*(n-4))
	case n > 0:
		p.low = uint64(key[0]) | uint64(key[n/2])<<(8*(n/2)) | uint64(key[n-1])<<(8*(n-1))
	}
	return p
}

func packLong(hash uint32, length, offset int) packed {
	return packed{uint64(hash)<<32 | uint64(length), longKey | uint64(offset)}
}

func (p packed) isLong() bool { return p.high >= longKey }

// long returns a long key's part of the bytes that its offset counts from.
func (p packed) long(from []byte) []byte { return from[p.high&^longKey:][:uint32(p.low)] }

// short unpacks a short key into buf.
func (p packed) short(buf *[16]byte) []byte {
	binary.LittleEndian.PutUint64(buf[:], p.low)
	binary.LittleEndian.PutUint64(buf[8:], p.high)
	return buf[:buf[maxShort]]
}

// hash mixes in odd numbers that no input can know.
func (p packed) hash(secrets *[3]uint64) uint32 {
	if p.isLong() {
		return uint32(p.low >> 32)
	}
	high, low := bits.Mul64(p.low^secrets[0], p.high^secrets[1])
	return uint32((high ^ low) * secrets[2] >> 32)
}
