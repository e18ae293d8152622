package logship

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/cespare/xxhash/v2"

	"github.com/gfskit/gfskit/internal/format/text"
)

// A checkpoint is stored with every batch. It is the magic, a version byte, and then in little-endian:
//
//	header   as the struct lists it
//	marks    header.Marks of them, oldest first, each as the struct lists it
//	path     the rest: the end of the local path, for messages
//
// The topic's block carries the checksum.
const (
	checkpointMagic   = "gfslog"
	checkpointVersion = 1

	maxPathBytes = 120
)

type checkpoint struct {
	header
	marks []mark
	path  string
}

type header struct {
	PathSum uint64 // XXH64 of the absolute local path
	Records uint64 // that the name holds with this batch
	// Files that were born up to Horizon, in Unix nanoseconds, have been dealt with,
	// except for the last Tied of those that were born just then.
	Horizon int64
	Tied    uint32
	Marks   uint8
}

// A mark is how far one file has been shipped.
type mark struct {
	ID       identity
	Offset   int64
	Lines    int64
	Sum      uint64 // the fingerprint at Offset
	Encoding text.Form
	Flags    flags
}

// An identity stays with a file when it is renamed. It leaves out the device's number, which a reboot can change.
type identity struct {
	Inode uint64
	Birth int64 // tells a reused inode; 0 if the file system does not say
}

type flags uint8

const (
	finished flags = 1 << iota // rotated, quiet, and read to its end: it may go without a warning
	inHole                     // NULs at Offset were left by a truncation
	skipping                   // Offset is inside a line that is too long
	copied                     // made by copytruncate, so its end may be that of no line
)

func (m *mark) is(f flags) bool { return m.Flags&f != 0 }

var (
	errForeignCheckpoint = errors.New("it is not a shipper's")
	errMalformed         = errors.New("it is malformed")
)

func (c checkpoint) encode() []byte {
	c.PathSum, c.Marks = xxhash.Sum64String(c.path), uint8(len(c.marks))
	data := append([]byte(checkpointMagic), checkpointVersion)
	// Append fails only for a type whose size is not fixed.
	data, _ = binary.Append(data, binary.LittleEndian, c.header)
	data, _ = binary.Append(data, binary.LittleEndian, c.marks)
	if over := len(c.path) - maxPathBytes; over > 0 {
		return append(data, "..."+c.path[over:]...)
	}
	return append(data, c.path...)
}

func decodeCheckpoint(data []byte) (c checkpoint, err error) {
	const start = len(checkpointMagic) + 1
	if len(data) < start || string(data[:start-1]) != checkpointMagic {
		return c, errForeignCheckpoint
	}
	if version := data[start-1]; version != checkpointVersion {
		return c, fmt.Errorf("it has format %d, and this program reads only %d; upgrade it", version, checkpointVersion)
	}
	data = data[start:]
	n, err := binary.Decode(data, binary.LittleEndian, &c.header)
	if err != nil {
		return c, errMalformed
	}
	data, c.marks = data[n:], make([]mark, c.Marks)
	n, err = binary.Decode(data, binary.LittleEndian, c.marks)
	if err != nil {
		return c, errMalformed
	}
	for _, m := range c.marks {
		if m.Offset < 0 || m.Encoding >= text.Raw {
			return c, errMalformed
		}
	}
	c.path = string(data[n:])
	return c, nil
}
