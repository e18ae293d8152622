package block

import (
	"encoding/binary"

	"github.com/cespare/xxhash/v2"
)

const (
	// LengthBytes is the most that a record's length takes.
	LengthBytes = 4
	// Overhead is the most that a block of format 1 adds to one record.
	Overhead = HeaderBytes + LengthBytes
)

// Batch is consecutive records of one producer, each a uvarint length and its bytes.
type Batch struct {
	First uint64
	Count int
	Data  []byte
	// Checkpoint is stored with them, unless it is nil.
	Checkpoint []byte
}

// Next returns the sequence number after the batch's last.
func (b *Batch) Next() uint64 { return b.First + uint64(b.Count) }

// Fits reports whether the batch's block would have at most limit bytes with
// one more record of that size. The first always fits.
func (b *Batch) Fits(size, limit int) bool {
	return b.Count == 0 || len(b.Data)+size+Overhead <= limit
}

// Reserve makes room for size more bytes. It doubles a batch that is full,
// since append's smaller steps would leave five times the size as garbage.
func (b *Batch) Reserve(size int) {
	if used := len(b.Data); cap(b.Data)-used < size {
		b.Data = append(make([]byte, 0, used+max(size, used)), b.Data...)
	}
}

// Add appends a copy of a record.
func (b *Batch) Add(record []byte) {
	b.Reserve(len(record) + LengthBytes)
	b.Data = append(binary.AppendUvarint(b.Data, uint64(len(record))), record...)
	b.Count++
}

// Pop removes the first record, of which there must be one, and returns it.
func (b *Batch) Pop() []byte {
	size, start := binary.Uvarint(b.Data)
	end := start + int(size)
	record := b.Data[start:end:end]
	b.First, b.Count, b.Data = b.First+1, b.Count-1, b.Data[end:]
	return record
}

// Hash returns the sum of [HashRecord] over the batch.
func (b *Batch) Hash() (sum uint64) {
	for rest := *b; rest.Count > 0; {
		sequence := rest.First
		sum += HashRecord(sequence, rest.Pop())
	}
	return sum
}

// HashRecord returns what a record adds to its producer's running hash. That is
// a sum, so it does not depend on how records were cut into blocks, and a
// block's own records can be taken off it again.
func HashRecord(sequence uint64, record []byte) uint64 {
	var pair [16]byte
	binary.LittleEndian.PutUint64(pair[:], sequence)
	binary.LittleEndian.PutUint64(pair[8:], xxhash.Sum64(record))
	return xxhash.Sum64(pair[:])
}

// recordBytes returns how much of a payload its records take, if it has that many.
func recordBytes(payload []byte, count int) (int, bool) {
	rest := payload
	for range count {
		size, n := binary.Uvarint(rest)
		if n <= 0 || size > uint64(len(rest)-n) {
			return 0, false
		}
		rest = rest[n+int(size):]
	}
	return len(payload) - len(rest), true
}
