package store

import (
	"encoding/binary"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/gfskit/gfskit/gfs/internal/checksum"
	"github.com/gfskit/gfskit/gfs/internal/rules"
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
	// Damaged is what was known at the last commit. A slot of format 1 has no place for it.
	Damaged bool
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

func appendSums(p []byte, sums []uint32) []byte {
	for _, sum := range sums {
		p = binary.LittleEndian.AppendUint32(p, sum)
	}
	return p
}
