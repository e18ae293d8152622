package block

import (
	"encoding/binary"
	"slices"

	"github.com/cespare/xxhash/v2"
	"github.com/golang/snappy"
)

const (
	// Overhead is the most that a block of one record adds to it.
	Overhead = HeaderBytes + 4
	// Snappy's best is 64 bytes from 3.
	maxExpansion = 22
)

// Batch is consecutive records of one producer, each a uvarint length and its bytes.
type Batch struct {
	First uint64
	Count int
	Data  []byte
}

// Fits reports whether the batch's block would have at most limit bytes with
// one more record. The first always fits.
func (b *Batch) Fits(record []byte, limit int) bool {
	return b.Count == 0 || len(b.Data)+len(record)+Overhead <= limit
}

// Add appends a copy of a record.
func (b *Batch) Add(record []byte) {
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

// wellFormed reports whether Pop can be called Count times, and leaves nothing.
func (b *Batch) wellFormed() bool {
	rest := b.Data
	for range b.Count {
		size, n := binary.Uvarint(rest)
		if n <= 0 || size > uint64(len(rest)-n) {
			return false
		}
		rest = rest[n+int(size):]
	}
	return len(rest) == 0
}

// Encoder makes one producer's blocks.
type Encoder struct {
	Producer [16]byte
	// Compress allows snappy, which is used where it saves an eighth.
	Compress bool

	buffer []byte
}

// Encode returns a batch as a block, which is valid until the next call.
func (e *Encoder) Encode(b Batch) []byte {
	h := Header{Producer: e.Producer, First: b.First, Count: b.Count, codec: plain}
	e.buffer = slices.Grow(e.buffer[:0], HeaderBytes+snappy.MaxEncodedLen(len(b.Data)))
	room := e.buffer[HeaderBytes:cap(e.buffer)]
	if e.Compress {
		if h.length = len(snappy.Encode(room, b.Data)); h.length < len(b.Data)-len(b.Data)/8 {
			h.codec = snappyCodec
		}
	}
	if h.codec == plain {
		h.length = copy(room, b.Data)
	}
	payload := room[:h.length]
	h.firstEscape = escape(payload)
	h.payloadSum = xxhash.Sum64(payload)
	return h.appendTo(e.buffer)[:h.Size()]
}

// decode returns the records of a verified payload, which it changes. They may lie in scratch.
func decode(h *Header, payload []byte, scratch *[]byte) (Batch, error) {
	if !unescape(payload, h.firstEscape) {
		return Batch{}, errMalformed
	}
	if h.codec == snappyCodec {
		size, err := snappy.DecodedLen(payload)
		if err != nil || size > min(MaxBytes, maxExpansion*len(payload)) {
			return Batch{}, errMalformed
		}
		*scratch = slices.Grow((*scratch)[:0], size)
		if payload, err = snappy.Decode((*scratch)[:size], payload); err != nil {
			return Batch{}, errMalformed
		}
	}
	b := Batch{h.First, h.Count, payload}
	if !b.wellFormed() {
		return Batch{}, errMalformed
	}
	return b, nil
}
