// Package bucket puts a partition number before each key of a shuffle. Sorting
// then groups records by partition, and every partition is a range of keys.
package bucket

import (
	"encoding/binary"

	"github.com/cespare/xxhash/v2"

	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

const (
	// Max bounds the partitions of a shuffle.
	Max = 10_000

	prefixSize = 2
)

// AppendKey appends the key as the shuffle stores it. An ordered shuffle has
// one bucket, which the coordinator divides once it has seen the keys.
func AppendKey(dst, key []byte, shuffle *pb.Shuffle) []byte {
	var n uint64
	if !shuffle.Ordered {
		n = xxhash.Sum64(key) % uint64(shuffle.Partitions)
	}
	return append(binary.BigEndian.AppendUint16(dst, uint16(n)), key...)
}

// Key undoes AppendKey.
func Key(stored []byte) []byte { return stored[prefixSize:] }

// Start returns the least stored key of the nth bucket.
func Start(n int) []byte { return binary.BigEndian.AppendUint16(nil, uint16(n)) }
