package store

import (
	"encoding/binary"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/gfskit/gfskit/gfs/internal/checksum"
	"github.com/gfskit/gfskit/gfs/internal/rules"
	"github.com/gfskit/gfskit/internal/disk"
)

// A replica is two files: HANDLE.data, the plain bytes, and HANDLE.sums, its
// sidecar. The sidecar has two slots of equal size, a multiple of 4 KiB. Each
// holds a whole state, little-endian:
//
//	CRC32C of the rest (4) | header (72) | CRC32C of each 64 KiB of data (4 each)
//
// The valid slot with the higher sequence number is the truth. Data is synced
// before the state that covers it, and one slot is always left alone while the
// other is written, so a power cut leaves the old state or the new.

// Format is the version of everything in a chunkserver's directory.
const Format = disk.ChunkserverFormat

const (
	headerBytes = 72
	slotAlign   = 4096
)

// Position is how far a replica has got.
type Position = rules.Position

// intent announces an overwrite of [Start, End). After a crash that range may
// hold any mix of old and new bytes, so its blocks are summed afresh; the sums
// of the bytes that share those blocks prove that they came through.
type intent struct {
	Start, End       int64
	HeadSum, TailSum uint32
}

type header struct {
	Sequence uint64
	Handle   uint64
	Version  uint64
	Position
	Intent intent
}

// rules returns the replica as the protocol's checks see it.
func (h header) rules() rules.Replica {
	return rules.Replica{Handle: h.Handle, Version: h.Version, Position: h.Position}
}

// State is a replica at one moment. Once shared, its Sums never change.
type State struct {
	header
	Sums []uint32
}

// Digest is equal for replicas with equal content.
func (s State) Digest() uint64 {
	return xxhash.Sum64(appendSums(binary.LittleEndian.AppendUint64(nil, uint64(s.Length)), s.Sums))
}

// blockSize returns how many bytes block i holds.
func (s State) blockSize(i int) int {
	return int(min(max(s.Length-int64(i)*checksum.BlockSize, 0), checksum.BlockSize))
}

func (s State) clone() State {
	s.Sums = slices.Clone(s.Sums)
	return s
}

func slotBytes(chunkSize int64) int64 {
	return (4 + headerBytes + 4*int64(checksum.Count(chunkSize)) + slotAlign - 1) / slotAlign * slotAlign
}

func appendSums(p []byte, sums []uint32) []byte {
	for _, sum := range sums {
		p = binary.LittleEndian.AppendUint32(p, sum)
	}
	return p
}

func encodeSlot(s State) []byte {
	slot := make([]byte, 4, 4+headerBytes+4*len(s.Sums))
	for _, field := range []uint64{
		Format, s.Sequence, s.Handle, s.Version, uint64(s.Length), s.Lease, s.Serial,
		uint64(uint32(s.Intent.Start)) | uint64(s.Intent.End)<<32, uint64(s.Intent.HeadSum) | uint64(s.Intent.TailSum)<<32,
	} {
		slot = binary.LittleEndian.AppendUint64(slot, field)
	}
	slot = appendSums(slot, s.Sums)
	binary.LittleEndian.PutUint32(slot, checksum.Of(slot[4:]))
	return slot
}

func decodeSlot(slot []byte, handle uint64) (s State, ok bool) {
	field := func(i int) uint64 { return binary.LittleEndian.Uint64(slot[4+8*i:]) }
	s.header = header{
		Sequence: field(1), Handle: field(2), Version: field(3), Position: Position{Length: int64(field(4)), Lease: field(5), Serial: field(6)},
		Intent: intent{int64(uint32(field(7))), int64(field(7) >> 32), uint32(field(8)), uint32(field(8) >> 32)},
	}
	sums := slot[4+headerBytes:]
	if field(0) != Format || s.Handle != handle || s.Length < 0 || s.Length > int64(len(sums)/4)*checksum.BlockSize {
		return State{}, false
	}
	s.Sums = make([]uint32, checksum.Count(s.Length))
	for i := range s.Sums {
		s.Sums[i] = binary.LittleEndian.Uint32(sums[4*i:])
	}
	return s, binary.LittleEndian.Uint32(slot) == checksum.Of(slot[4:4+headerBytes+4*len(s.Sums)])
}

// decodeSidecar returns the latest state and the slot that holds it.
func decodeSidecar(data []byte, handle uint64) (latest State, slot int64, ok bool) {
	if len(data) == 0 || len(data)%(2*slotAlign) != 0 {
		return State{}, 0, false
	}
	for i, size := 0, len(data)/2; i < 2; i++ {
		if s, valid := decodeSlot(data[i*size:(i+1)*size], handle); valid && (!ok || s.Sequence > latest.Sequence) {
			latest, slot, ok = s, int64(i), true
		}
	}
	return latest, slot, ok
}
