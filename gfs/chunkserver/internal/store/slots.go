package store

import (
	"encoding/binary"
	"errors"
	"io"
	"slices"

	"github.com/gfskit/gfskit/gfs/internal/checksum"
	"github.com/gfskit/gfskit/internal/disk"
)

// A replica's state is stored twice, in two slots. Each is, little-endian:
//
//	CRC32C of the rest (4) | header (72) | CRC32C of each 64 KiB of data (4 each)
//
// The valid slot with the higher sequence number is the truth. Data is synced
// before the state that covers it, and one slot is always left alone while the
// other is written, so a power cut leaves the old state or the new.

const (
	headerBytes = 72
	sumsOffset  = 4 + headerBytes
	// maxLength keeps a damaged length from causing a huge read.
	maxLength = 1 << 32
	// damagedFlag shares a field with the format.
	damagedFlag = 1 << 32
)

var errBadSlots = errors.New("both copies of its state are damaged")

// slots are those of one replica. Where they lie in the file is for layout.go to say.
type slots struct {
	disk.File
	format    format
	slotBytes int64 // of twoFiles only
}

func openSlots(file disk.File, f format) (*slots, error) {
	if f == oneFile {
		return &slots{File: file, format: f}, nil
	}
	size, err := file.Size()
	if err == nil && (size == 0 || size%(2*pageBytes) != 0) {
		err = errBadSlots
	}
	return &slots{file, f, size / 2}, err
}

func (s *slots) write(slot int64, content []byte) error {
	_, err := scatter(content, 0, s.locator(slot), s.WriteAt)
	return err
}

// latest returns the truth, and the slot that holds it.
func (s *slots) latest(handle uint64) (latest State, slot int64, err error) {
	found := false
	for i := range int64(2) {
		state, err := s.read(i, handle)
		if errors.Is(err, errBadSlots) || errors.Is(err, io.EOF) {
			continue
		} else if err != nil {
			return State{}, 0, err
		}
		if !found || state.Sequence > latest.Sequence {
			latest, slot, found = state, i, true
		}
	}
	if !found {
		return State{}, 0, errBadSlots
	}
	return latest, slot, nil
}

func (s *slots) read(slot int64, handle uint64) (State, error) {
	content := make([]byte, sectorBytes)
	if _, err := scatter(content, 0, s.locator(slot), s.ReadAt); err != nil {
		return State{}, err
	}
	f, h := decodeHeader(content)
	if f != uint64(s.format) || h.Handle != handle || h.Length < 0 || h.Length > maxLength {
		return State{}, errBadSlots
	}
	state := State{h, make([]uint32, checksum.Count(h.Length))}
	size := sumsOffset + 4*len(state.Sums)
	if size > sectorBytes {
		content = slices.Grow(content, size-sectorBytes)[:size]
		if _, err := scatter(content[sectorBytes:], sectorBytes, s.locator(slot), s.ReadAt); err != nil {
			return State{}, err
		}
	}
	if binary.LittleEndian.Uint32(content) != checksum.Of(content[4:size]) {
		return State{}, errBadSlots
	}
	for i := range state.Sums {
		state.Sums[i] = binary.LittleEndian.Uint32(content[sumsOffset+4*i:])
	}
	return state, nil
}

func encodeSlot(f format, s State) []byte {
	kind := uint64(f)
	if s.Damaged && f != twoFiles {
		kind |= damagedFlag
	}
	slot := make([]byte, 4, sumsOffset+4*len(s.Sums))
	for _, field := range []uint64{
		kind, s.Sequence, s.Handle, s.Version, uint64(s.Length), s.Lease, s.Serial,
		uint64(uint32(s.Intent.Start)) | uint64(s.Intent.End)<<32, uint64(s.Intent.HeadSum) | uint64(s.Intent.TailSum)<<32,
	} {
		slot = binary.LittleEndian.AppendUint64(slot, field)
	}
	slot = appendSums(slot, s.Sums)
	binary.LittleEndian.PutUint32(slot, checksum.Of(slot[4:]))
	return slot
}

func decodeHeader(slot []byte) (format uint64, h header) {
	field := func(i int) uint64 { return binary.LittleEndian.Uint64(slot[4+8*i:]) }
	return field(0) &^ damagedFlag, header{
		Sequence: field(1), Handle: field(2), Version: field(3), Damaged: field(0)&damagedFlag != 0,
		Position: Position{Length: int64(field(4)), Lease: field(5), Serial: field(6)},
		Intent:   intent{int64(uint32(field(7))), int64(field(7) >> 32), uint32(field(8)), uint32(field(8) >> 32)},
	}
}
