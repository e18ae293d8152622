// Package bucket puts a partition number before each key of a shuffle. Sorting
// then groups records by partition, and every partition is a range of keys.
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
	if shuffle.Ordered {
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

// Where a key's values are sorted too, the stored key is a pair: the bucket, the
// key with its zeros escaped, the end of the key, and the value.
var zero, escapedZero, endOfKey = []byte{0}, []byte{0, 1}, []byte{0, 0}

// AppendPair appends a stored key that sorts by bucket, then key, then value.
func AppendPair(dst []byte, n int, key, value []byte) []byte {
	if bytes.IndexByte(key, 0) >= 0 {
		key = bytes.ReplaceAll(key, zero, escapedZero)
	}
	return append(append(AppendKey(dst, n, key), endOfKey...), value...)
}

// CutPair splits a pair, or the start of one, into what all pairs of its key begin with, and the value.
func CutPair(stored []byte) (head, value []byte) {
	key, value, _ := bytes.Cut(Key(stored), endOfKey)
	return stored[:prefixSize+len(key)], value
}

// PairKey returns the key, given the head of a pair.
func PairKey(head []byte) []byte { return bytes.ReplaceAll(Key(head), escapedZero, zero) }

// Start returns the least stored key of the nth bucket.
func Start(n int) []byte { return binary.BigEndian.AppendUint16(nil, uint16(n)) }
