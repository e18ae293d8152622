package oplog

import (
	"encoding/binary"
	"fmt"

	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/gfs/internal/checksum"
	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/disk"
)

// Segments and checkpoints are sequences of frames, little-endian:
//
//	+------------+-----------------+----------------+---------+
//	| length (4) | payload CRC (4) | header CRC (4) | payload |
//	+------------+-----------------+----------------+---------+
//
// The header CRC also covers the frame's address, which is not stored. A frame
// therefore verifies only where it was written: not as a leftover of a deleted
// file, and not inside a file name that a user chose.

// Format is the newest version of a master's directory. The machine says which one is written.
const Format = disk.MasterFormat

const frameHeaderBytes = 12

// address is a position in a segment, or in the checkpoint, whose number is 0.
type address struct {
	file   uint64
	offset int64
}

func (a address) sum(header []byte) uint32 {
	var seed [16]byte
	binary.LittleEndian.PutUint64(seed[:], a.file)
	binary.LittleEndian.PutUint64(seed[8:], uint64(a.offset))
	return checksum.Extend(checksum.Of(seed[:]), header[:8])
}

func encodeFrame(at address, payload []byte) []byte {
	frame := make([]byte, frameHeaderBytes, frameHeaderBytes+len(payload))
	binary.LittleEndian.PutUint32(frame, uint32(len(payload)))
	binary.LittleEndian.PutUint32(frame[4:], checksum.Of(payload))
	binary.LittleEndian.PutUint32(frame[8:], at.sum(frame))
	return append(frame, payload...)
}

// frameSize returns the size of the whole frame that data starts with, if its header verifies.
func frameSize(at address, data []byte) (int, bool) {
	if len(data) < frameHeaderBytes || binary.LittleEndian.Uint32(data[8:]) != at.sum(data) {
		return 0, false
	}
	return frameHeaderBytes + int(binary.LittleEndian.Uint32(data)), true
}

// decodeFrame returns the payload of the frame that data starts with, if all of it verifies.
func decodeFrame(at address, data []byte) ([]byte, bool) {
	size, ok := frameSize(at, data)
	if !ok || size > len(data) {
		return nil, false
	}
	payload := data[frameHeaderBytes:size]
	return payload, checksum.Of(payload) == binary.LittleEndian.Uint32(data[4:])
}

func decodeHeader(payload []byte) (*oplogv1.FileHeader, error) {
	header := new(oplogv1.FileHeader)
	if err := proto.Unmarshal(payload, header); err != nil {
		return nil, err
	}
	if header.GetFormat() > Format {
		return nil, fmt.Errorf("it has format %d but this gfs reads up to %d; upgrade gfs", header.GetFormat(), Format)
	}
	return header, nil
}

const remedy = "start this master on an empty directory if it has peers, or else restore a backup"

func errDamaged(at address) error {
	return fmt.Errorf("it is damaged at byte %d; %s", at.offset, remedy)
}

func errMissing(path string) error { return fmt.Errorf("%s is missing; %s", path, remedy) }
