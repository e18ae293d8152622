// Package spill sorts more records than fit in memory, and owns the format of
// the sorted files, called runs, that tasks spill and shuffle.
//
//	run     = block... index trailer
//	block   = length:4 crc32c:4 snappy(record...)     the sum covers the compressed bytes
//	record  = uvarint(len(key)) uvarint(len(value)) key value
//	index   = a block with a record for each block: the start of its first key, and its offset
//	trailer = offset of the index:8 "gfsrun" version:2
//
// Integers are big-endian. A run on a worker's disk is never synced: one that is lost is computed again.
//
// A cumulative job keeps its state as runs in the cluster, so this is a stored format:
// a change needs a new version, and a reader of the old one.
package spill

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"

	"github.com/golang/snappy"
)

const (
	// MaxRecordSize bounds a key and its value together.
	MaxRecordSize = 256 << 20

	// MaxBoundSize is the longest key that may bound a Range. The index keeps
	// this much of a key, which is then enough to compare it with a bound.
	MaxBoundSize = 256

	blockSize   = 64 << 10 // a block ends with the record that takes it past this
	headerSize  = 8
	magic       = "gfsrun\x00\x01"
	trailerSize = 8 + len(magic)
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// A DamageError says that a run does not hold what was written.
type DamageError struct {
	Path  string
	Cause error
}

func (e *DamageError) Error() string { return fmt.Sprintf("%s is damaged: %v", e.Path, e.Cause) }

func appendRecord(dst, key, value []byte) []byte {
	dst = binary.AppendUvarint(dst, uint64(len(key)))
	dst = binary.AppendUvarint(dst, uint64(len(value)))
	return append(append(dst, key...), value...)
}

// cutRecord splits the first record off bytes that are known to be sound.
func cutRecord(src []byte) (key, value, rest []byte) {
	keyLen, valueLen, n, m := uint64(src[0]), uint64(src[1]), 1, 1
	if keyLen|valueLen >= 0x80 { // a length takes more than a byte
		keyLen, n = binary.Uvarint(src)
		valueLen, m = binary.Uvarint(src[n:])
	}
	src = src[n+m:]
	return src[:keyLen], src[keyLen : keyLen+valueLen : keyLen+valueLen], src[keyLen+valueLen:]
}

// encodeBlock builds the block in buf's memory if it fits.
func encodeBlock(buf, records []byte) []byte {
	buf = resize(buf, headerSize+snappy.MaxEncodedLen(len(records)))
	payload := snappy.Encode(buf[headerSize:], records)
	return seal(buf[:headerSize+len(payload)])
}

// literalBlock is like encodeBlock, but seeks no repetition: its snappy is one literal, of at least a byte.
func literalBlock(buf, records []byte) []byte {
	const literalTag = 63 << 2 // its length, less one, follows in four bytes
	buf = binary.AppendUvarint(resize(buf, headerSize), uint64(len(records)))
	buf = binary.LittleEndian.AppendUint32(append(buf, literalTag), uint32(len(records)-1))
	return seal(append(buf, records...))
}

// seal fills in a block's header.
func seal(block []byte) []byte {
	payload := block[headerSize:]
	binary.BigEndian.PutUint32(block, uint32(len(payload)))
	binary.BigEndian.PutUint32(block[4:], crc32.Checksum(payload, castagnoli))
	return block
}

// A blockReader reads the blocks that lie between two offsets of a file.
type blockReader struct {
	file        io.ReaderAt
	offset, end int64
	raw, plain  []byte
}

// next returns the records of one block, valid until the next call.
func (r *blockReader) next() ([]byte, error) {
	if err := r.read(headerSize); err != nil {
		return nil, err
	}
	length, sum := binary.BigEndian.Uint32(r.raw), binary.BigEndian.Uint32(r.raw[4:])
	if err := r.read(int64(length)); err != nil {
		return nil, err
	}
	if crc32.Checksum(r.raw, castagnoli) != sum {
		return nil, errors.New("a block does not match its checksum")
	}
	if n, err := snappy.DecodedLen(r.raw); err == nil && n > 2*MaxRecordSize {
		return nil, errors.New("a block is too large")
	}
	var err error
	r.plain, err = snappy.Decode(r.plain[:cap(r.plain)], r.raw)
	return r.plain, err
}

func (r *blockReader) read(n int64) error {
	if n > r.end-r.offset || n > 2*MaxRecordSize {
		return errors.New("a block is cut off")
	}
	r.raw = resize(r.raw, int(n))
	_, err := r.file.ReadAt(r.raw, r.offset)
	r.offset += n
	return err
}

func resize(buf []byte, n int) []byte { return slices.Grow(buf[:0], n)[:n] }
