package block

import (
	"slices"
	"sync"
	"time"

	"github.com/cespare/xxhash/v2"
	"github.com/golang/snappy"
	"github.com/klauspost/compress/zstd"
)

// Snappy's best is 64 bytes from 3.
const maxExpansion = 22

// Both are safe for concurrent use, and fail only on a bad option.
var (
	zstdEncoder = sync.OnceValue(func() *zstd.Encoder {
		encoder, _ := zstd.NewWriter(nil, zstd.WithEncoderCRC(false), zstd.WithWindowSize(1<<20))
		return encoder
	})
	zstdDecoder = sync.OnceValue(func() *zstd.Decoder {
		decoder, _ := zstd.NewReader(nil, zstd.WithDecoderMaxMemory(MaxBytes), zstd.WithDecoderConcurrency(0))
		return decoder
	})
)

// Encoder makes one producer's blocks.
type Encoder struct {
	Producer [16]byte
	// Compress allows snappy, or with Zstd that. Either is used where it saves an eighth.
	Compress, Zstd bool
	// Flags and Hash go into the next block.
	Flags Flags
	Hash  uint64

	buffer []byte
}

func (e *Encoder) extended() bool { return e.Flags != 0 || e.Compress && e.Zstd }

// Extra returns how much longer its headers are than those of format 1.
func (e *Encoder) Extra() int {
	if e.extended() {
		return ExtraBytes
	}
	return 0
}

// Encode returns a batch as a block, which is valid until the next call.
func (e *Encoder) Encode(b Batch) []byte {
	h := Header{Producer: e.Producer, First: b.First, Count: b.Count, Flags: e.Flags, Hash: e.Hash, extended: e.extended()}
	if h.extended {
		h.Time = time.Now().UnixNano()
	}
	data := b.Data
	if b.Checkpoint != nil {
		h.Flags |= HasCheckpoint
		data = append(data, b.Checkpoint...)
	}
	e.buffer = slices.Grow(e.buffer[:0], h.headerBytes()+snappy.MaxEncodedLen(len(data)))
	room := e.buffer[h.headerBytes():cap(e.buffer)]
	h.codec, h.length = e.compress(room, data)
	if h.codec == plain || h.length >= len(data)-len(data)/8 {
		h.codec, h.length = plain, copy(room, data)
	}
	payload := room[:h.length]
	h.firstEscape = escape(payload)
	h.payloadSum = xxhash.Sum64(payload)
	return h.appendTo(e.buffer)[:h.Size()]
}

// compress leaves its result in room, if that is any shorter than data.
func (e *Encoder) compress(room, data []byte) (codec byte, length int) {
	switch {
	case !e.Compress:
		return plain, 0
	case e.Zstd:
		packed := zstdEncoder().EncodeAll(data, room[:0])
		copy(room, packed) // in case it outgrew room on the way
		return zstdCodec, len(packed)
	}
	return snappyCodec, len(snappy.Encode(room, data))
}

// decode returns the records of a verified payload, which it changes. They may lie in scratch.
func decode(h *Header, payload []byte, scratch *[]byte) (Batch, error) {
	if !unescape(payload, h.firstEscape) {
		return Batch{}, errMalformed
	}
	if h.codec != plain {
		var err error
		if *scratch, err = decompress(h.codec, (*scratch)[:0], payload); err != nil {
			return Batch{}, errMalformed
		}
		payload = *scratch
	}
	end, ok := recordBytes(payload, h.Count)
	if !ok || end < len(payload) && !h.Has(HasCheckpoint) {
		return Batch{}, errMalformed
	}
	b := Batch{First: h.First, Count: h.Count, Data: payload[:end:end]}
	if h.Has(HasCheckpoint) {
		b.Checkpoint = append([]byte{}, payload[end:]...)
	}
	return b, nil
}

func decompress(codec byte, dst, payload []byte) ([]byte, error) {
	if codec == zstdCodec {
		return zstdDecoder().DecodeAll(payload, dst)
	}
	size, err := snappy.DecodedLen(payload)
	if err != nil || size > min(MaxBytes, maxExpansion*len(payload)) {
		return dst, errMalformed
	}
	return snappy.Decode(slices.Grow(dst, size)[:size], payload)
}

// Describe returns a block that an [Encoder] has made, as a scanner would find it at an offset.
func Describe(data []byte, offset int64) Block {
	h, _ := parseHeader(data)
	return Block{Header: h, Offset: offset}
}
