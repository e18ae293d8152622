package child

import (
	"encoding/binary"
	"fmt"

	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// A Beacon is memory that a child shares with its worker. It costs a task a few
// stores for each record, and still tells where the task was once it hangs or
// has died. Only the task's goroutine writes to it.
type Beacon struct {
	accepted int64 // attempts
	// Steps grows while the task makes progress.
	Steps int64
	// Segment is the one being read, counted from 1. Zero is none.
	Segment int64
	// Offset is that of the latest record, plus 1, and Line its line. Zero is unknown.
	Offset, Line int64
}

const beaconBytes = 5 * 8

// readBeacon may see a store half made, unless the child is dead.
func (p *Process) readBeacon() Beacon {
	var raw [beaconBytes]byte
	_, _ = p.beacon.ReadAt(raw[:], 0) // zeros say nothing
	word := func(i int) int64 { return int64(binary.NativeEndian.Uint64(raw[8*i:])) }
	return Beacon{word(0), word(1), word(2), word(3), word(4)}
}

// describe is the start of an error message.
func (b Beacon) describe(attempt *pb.Attempt) string {
	if b.Segment < 1 || b.Segment > int64(len(attempt.Segments)) {
		return ""
	}
	segment := attempt.Segments[b.Segment-1]
	switch name := segment.File.GetName(); {
	case b.Line > 0:
		return fmt.Sprintf("%s, line %d: ", name, b.Line)
	case b.Offset > 0:
		return fmt.Sprintf("%s, at byte %d: ", name, b.Offset-1)
	default:
		return fmt.Sprintf("%s, bytes %d to %d: ", name, segment.Offset, segment.Offset+segment.Length)
	}
}
