// Package block is the stored form of records. docs/records.md specifies it.
package block

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/cespare/xxhash/v2"
)

const (
	// Format is the latest version. A block is written in the earliest that can hold it.
	Format = 2
	// HeaderBytes is the part of a header that every version has. It includes the marker.
	HeaderBytes = 68
	// ExtraBytes is what format 2 adds to it.
	ExtraBytes = 1 + 3*long
	// MaxBytes bounds a block, and its payload once decompressed: a quarter of the largest chunk.
	MaxBytes = 64 << 20

	short = 4  // bytes of a 28-bit number
	long  = 10 // bytes of a 64-bit number
)

// marker starts every block, and occurs nowhere else. Its bytes all differ, so
// it cannot overlap itself, and all have the top bit set, which no byte of a
// number has. None of them occurs in UTF-8.
var marker = []byte{0xF5, 0xC0, 0xFE, 0xC1}

// The codecs.
const (
	plain = iota
	snappyCodec
	zstdCodec // from format 2 on
)

// Flags say more about a block of format 2.
type Flags byte

// The flags.
const (
	// InTopic marks a block of a topic's segment, which holds no duplicates.
	InTopic Flags = 1 << iota
	// Named means that the topic keeps a state for the producer.
	Named
	// HasCheckpoint means that a checkpoint follows the records.
	HasCheckpoint
	// AfterGap means that the producer's previous records were lost before they came to the topic.
	AfterGap

	allFlags = InTopic | Named | HasCheckpoint | AfterGap
)

// Header describes a block.
type Header struct {
	Producer [16]byte
	First    uint64 // the sequence number of the first record
	Count    int
	// Sum is the header's own checksum. It covers the payload's, so it identifies the block.
	Sum uint64

	// These are zero in format 1.
	Flags Flags
	Time  int64  // in nanoseconds since 1970
	Hash  uint64 // of the producer's records up to the block's last

	extended    bool // it has format 2
	codec       byte
	length      int // of the payload as stored
	firstEscape int
	payloadSum  uint64
}

// Next returns the sequence number after the block's last.
func (h *Header) Next() uint64 { return h.First + uint64(h.Count) }

// Size returns the length of the whole block.
func (h *Header) Size() int { return h.headerBytes() + h.length }

// Has reports whether the block has a flag.
func (h *Header) Has(flag Flags) bool { return h.Flags&flag != 0 }

func (h *Header) headerBytes() int {
	if h.extended {
		return HeaderBytes + ExtraBytes
	}
	return HeaderBytes
}

// appendNumber appends v in seven bits to a byte, the lowest first.
func appendNumber(dst []byte, v uint64, width int) []byte {
	for range width {
		dst, v = append(dst, byte(v&0x7F)), v>>7
	}
	return dst
}

func number(p []byte) (v uint64) {
	for i, b := range p {
		v |= uint64(b) << (7 * i)
	}
	return v
}

func (h *Header) appendTo(dst []byte) []byte {
	dst = append(dst, marker...)
	start := len(dst)
	version := byte(1)
	if h.extended {
		version = 2
	}
	dst = append(dst, version, h.codec)
	for _, v := range []uint64{binary.BigEndian.Uint64(h.Producer[:]), binary.BigEndian.Uint64(h.Producer[8:]), h.First} {
		dst = appendNumber(dst, v, long)
	}
	for _, v := range []int{h.Count, h.length, h.firstEscape} {
		dst = appendNumber(dst, uint64(v), short)
	}
	dst = appendNumber(dst, h.payloadSum, long)
	h.Sum = xxhash.Sum64(dst[start:])
	dst = appendNumber(dst, h.Sum, long)
	if !h.extended {
		return dst
	}
	dst = append(dst, byte(h.Flags))
	dst = appendNumber(appendNumber(dst, uint64(h.Time), long), h.Hash, long)
	return appendNumber(dst, xxhash.Sum64(dst[start:]), long)
}

// verifies reports whether p starts with size bytes of a header that end with their checksum, whatever its marker.
func verifies(p []byte, size int) bool {
	end := size - long
	var sum [long]byte
	return len(p) >= size && bytes.Equal(p[end:size], appendNumber(sum[:0], xxhash.Sum64(p[len(marker):end]), long))
}

// Detect reports whether p starts a block, at once or after padding.
func Detect(p []byte) bool { return startsBlock(p) || startsBlock(bytes.TrimLeft(p, "\x00")) }

// DetectTopic reports whether p starts a block of a topic, at once or after padding.
func DetectTopic(p []byte) bool {
	h, err := parseHeader(bytes.TrimLeft(p, "\x00"))
	return err == nil && h.Has(InTopic)
}

// IsCutOff reports whether p is the start of one block, and lacks its end.
func IsCutOff(p []byte) bool {
	h, err := parseHeader(p)
	return bytes.HasPrefix(marker, p) || errors.Is(err, errCutOff) || err == nil && len(p) < h.Size()
}

// startsBlock holds even if the marker or the rest of the header is damaged.
func startsBlock(p []byte) bool { return bytes.HasPrefix(p, marker) || verifies(p, HeaderBytes) }

// errNewer is no damage, so it is never salvaged.
var errNewer = fmt.Errorf("the records have a format after %d, the latest that this program reads; upgrade it", Format)

var (
	errNoBlock   = errors.New("they are neither records nor padding")
	errCutOff    = errors.New("a block is cut off")
	errHeader    = errors.New("a block's header does not match its checksum")
	errPayload   = errors.New("a block does not match its checksum")
	errMalformed = errors.New("a block is malformed")
)

func parseHeader(p []byte) (h Header, err error) {
	switch {
	case !bytes.HasPrefix(p, marker):
		return h, errNoBlock
	case len(p) < HeaderBytes:
		return h, errCutOff
	case !verifies(p, HeaderBytes):
		return h, errHeader
	}
	rest := p[len(marker):]
	take := func(width int) (v uint64) {
		v, rest = number(rest[:width]), rest[width:]
		return v
	}
	version := take(1)
	h.extended = version == 2
	switch {
	case version > Format:
		return h, errNewer
	case len(p) < h.headerBytes():
		return h, errCutOff
	case h.extended && !verifies(p, h.headerBytes()):
		return h, errHeader
	}
	h.codec = byte(take(1))
	binary.BigEndian.PutUint64(h.Producer[:], take(long))
	binary.BigEndian.PutUint64(h.Producer[8:], take(long))
	h.First, h.Count = take(long), int(take(short))
	h.length, h.firstEscape = int(take(short)), int(take(short))
	h.payloadSum, h.Sum = take(long), take(long)
	lastCodec := byte(snappyCodec)
	if h.extended {
		lastCodec = zstdCodec
		h.Flags, h.Time, h.Hash = Flags(take(1)), int64(take(long)), take(long)
	}
	empty := h.Count == 0 && !h.Has(HasCheckpoint)
	if h.codec > lastCodec || h.Flags&^allFlags != 0 || empty || h.Next() < h.First || h.length > MaxBytes-HeaderBytes {
		return h, errMalformed
	}
	return h, nil
}
