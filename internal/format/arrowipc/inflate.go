package arrowipc

import (
	"bytes"
	"encoding/binary"
	"io"
	"slices"

	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
)

// The numbers in Arrow's Message.fbs.
const (
	compressionCodec, codecLZ4, codecZstd = 0, 0, 1

	storedPlain = -1 // in place of a compressed buffer's length
)

// inflate returns a message with plain buffers, of at most room bytes. It changes the one that it is given.
func inflate(message []byte, room int64) ([]byte, error) {
	bodyAt := prefixBytes + int64(binary.LittleEndian.Uint32(message[4:]))
	if bodyAt > int64(len(message)) {
		return nil, errDamaged
	}
	metadata, body := message[prefixBytes:bodyAt], message[bodyAt:]
	root := rootOf(metadata)
	batch := root.child(messageHeader)
	if root.number(messageKind, 1) == kindDictionary {
		batch = batch.child(dictionaryBatch)
	}
	compression := batch.child(batchCompression)
	if compression.absent() {
		return message, nil
	}
	codec, buffers := compression.number(compressionCodec, 1), batch.vector(batchBuffers, pairBytes)
	// Last, so that reading it proves the place to be within the metadata.
	if root.number(messageBodyLength, 8) != int64(len(body)) || root.broken {
		return nil, errDamaged
	}
	lengthAt := root.place(messageBodyLength)
	var plain bytes.Buffer
	for entry := range slices.Chunk(buffers, pairBytes) {
		at, n, start := number(entry), number(entry[8:]), plain.Len()
		if at < 0 || n < 0 || at > int64(len(body))-n {
			return nil, errDamaged
		}
		if err := inflateBuffer(&plain, body[at:at+n], codec, room-bodyAt-int64(start)); err != nil {
			return nil, err
		}
		binary.LittleEndian.PutUint64(entry, uint64(start))
		binary.LittleEndian.PutUint64(entry[8:], uint64(plain.Len()-start))
	}
	if lengthAt != 0 {
		binary.LittleEndian.PutUint64(metadata[lengthAt:], uint64(plain.Len()))
	}
	batch.remove(batchCompression)
	return slices.Concat(message[:bodyAt], plain.Bytes()), nil
}

// inflateBuffer allocates for the bytes that come, not for those that are claimed.
func inflateBuffer(plain *bytes.Buffer, stored []byte, codec, room int64) error {
	if len(stored) == 0 {
		return nil
	}
	if len(stored) < 8 {
		return errDamaged
	}
	size := number(stored)
	var source io.Reader = bytes.NewReader(stored[8:])
	switch {
	case size == storedPlain:
		size = int64(len(stored) - 8)
	case size < 0:
		return errDamaged
	case codec == codecLZ4:
		source = lz4.NewReader(source)
	case codec == codecZstd:
		decoder, err := zstd.NewReader(source, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxMemory(maxBatchBytes))
		if err != nil {
			return err
		}
		defer decoder.Close()
		source = decoder
	default:
		return errDamaged
	}
	if size > room {
		return errTooLarge
	}
	// One byte more, to reach the checksum at the end.
	if n, err := plain.ReadFrom(io.LimitReader(source, size+1)); err != nil || n != size {
		return errDamaged
	}
	return nil
}
