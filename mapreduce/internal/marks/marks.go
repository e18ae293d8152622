// Package marks is the form in which recordio.Marks travel between tasks and the coordinator.
package marks

import (
	"encoding/binary"

	"github.com/gfskit/gfskit/internal/fault"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
	"github.com/gfskit/gfskit/recordio"
)

// A producer has one mark for each segment that holds records of it.
const (
	// MaxPerTask keeps an attempt and its result within a message.
	MaxPerTask = 250_000
	// MaxPerJob bounds the coordinator's memory.
	MaxPerJob = 2_000_000
)

const (
	idBytes   = len(recordio.ProducerID{})
	markBytes = idBytes + 8
)

// Pack never returns nil.
func Pack(m recordio.Marks) *pb.Marks {
	packed := make([]byte, 0, len(m)*markBytes)
	for producer, next := range m {
		packed = binary.LittleEndian.AppendUint64(append(packed, producer[:]...), next)
	}
	return &pb.Marks{Packed: packed}
}

// Unpack takes nil for no marks.
func Unpack(m *pb.Marks) recordio.Marks {
	unpacked := make(recordio.Marks, Count(m))
	for p := m.GetPacked(); len(p) >= markBytes; p = p[markBytes:] {
		unpacked[recordio.ProducerID(p)] = binary.LittleEndian.Uint64(p[idBytes:])
	}
	return unpacked
}

// Count returns the number of producers.
func Count(m *pb.Marks) int { return len(m.GetPacked()) / markBytes }

// TooMany is the error for passing a limit, in the input that scope names.
func TooMany(scope string, limit int) error {
	return fault.Errorf(fault.TooLarge, "%s more than the limit of %d producers; "+
		"run the job on a topic, which has no such limit: `gfs topic create NEW --from FILE` copies the records unchanged", scope, limit)
}
