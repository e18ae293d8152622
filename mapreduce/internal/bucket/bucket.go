// Package bucket puts a partition number before each key of a shuffle. Sorting
// then groups records by partition, and every partition is a range of keys.
//
// A cumulative job's state holds its keys in their buckets, so the prefix and the hash are a
// stored format. With another hash, a key's new values would never meet its old ones.
package bucket

import (
	"bytes"
	"encoding/binary"

	"github.com/cespare/xxhash/v2"

	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

const (
	// Max bounds the partitions of a shuffle.
	Max = 10_000

	prefixSize = 2
)

// Of returns the bucket of a key. An ordered shuffle has one, which the
// coordinator divides once it has seen the keys.
func Of(key []byte, shuffle *pb.Shuffle) int {
	if shuffle.Ordered || shuffle.Partitions == 1 {
		return 0
	}
	return int(xxhash.Sum64(key) % uint64(shuffle.Partitions))
}

// AppendKey appends a key of the nth bucket as the shuffle stores it.
func AppendKey(dst []byte, n int, key []byte) []byte {
	return append(binary.BigEndian.AppendUint16(dst, uint16(n)), key...)
}

// Key undoes AppendKey.
func Key(stored []byte) []byte { return stored[prefixSize:] }

// Number returns the bucket of a stored key.
func Number(stored []byte) int { return int(binary.BigEndian.Uint16(stored)) }

// Where a key's values are sorted too, the stored key is a pair: the bucket, the
// key with its zeros escaped, the end of the key, and the value.
const escapedZero, endOfKey = "\x00\x01", "\x00\x00"

// AppendPair appends a stored key that sorts by bucket, then key, then value.
func AppendPair(dst []byte, n int, key, value []byte) []byte {
	dst = AppendKey(dst, n, nil)
	for zero := bytes.IndexByte(key, 0); zero >= 0; zero = bytes.IndexByte(key, 0) {
		dst, key = append(append(dst, key[:zero]...), escapedZero...), key[zero+1:]
	}
	return append(append(append(dst, key...), endOfKey...), value...)
}

// CutPair splits a pair, or the start of one, into what all pairs of its key begin with, and the value.
func CutPair(stored []byte) (head, value []byte) {
	for end := prefixSize; ; end += len(escapedZero) {
		zero := bytes.IndexByte(stored[end:], 0)
		if end += zero; zero < 0 || end+1 == len(stored) {
			return stored, nil
		}
		if stored[end+1] == endOfKey[1] {
			return stored[:end], stored[end+len(endOfKey):]
		}
	}
}

// AppendPairKey appends the key, given the head of a whole pair.
func AppendPairKey(dst, head []byte) []byte {
	key := Key(head)
	for zero := bytes.IndexByte(key, 0); zero >= 0; zero = bytes.IndexByte(key, 0) {
		dst, key = append(dst, key[:zero+1]...), key[zero+len(escapedZero):]
	}
	return append(dst, key...)
}

// Start returns the least stored key of the nth bucket.
func Start(n int) []byte { return binary.BigEndian.AppendUint16(nil, uint16(n)) }
