package arrowipc

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
)

// The codecs are numbered as in Arrow's Message.fbs.
const (
	codecLZ4, codecZstd        = 0, 1
	uncompressed, codecUnknown = -1, -2

	compressionCodec = 0
	storedPlain      = -1 // in place of a compressed buffer's length
)

// codec returns how the buffers of a batch or a dictionary are compressed.
func (m message) codec() int64 {
	if compression := m.batch().child(batchCompression); !compression.absent() {
		return compression.number(compressionCodec, 1)
	}
	codec := int64(uncompressed)
	if m.version != formatV4 {
		return codec
	}
	// Arrow 0.17, the first to write Feather version 2, named the codec in the message's metadata.
	_ = m.root.each(messageMetadata, func(entry table) error { // which never fails
		if string(entry.vector(metadataKey, 1)) != "ARROW:experimental_compression" {
			return nil
		}
		name := entry.vector(metadataValue, 1)
		switch strings.ToLower(string(name[:min(len(name), 16)])) {
		case "lz4", "lz4_frame":
			codec = codecLZ4
		case "zstd":
			codec = codecZstd
		default:
			codec = codecUnknown
		}
		return nil
	})
	return codec
}

// An inflater keeps its decoders from one buffer to the next. They need no closing.
type inflater struct {
	lz4  *lz4.Reader
	zstd *zstd.Decoder
}

func (z *inflater) open(compressed io.Reader, codec int64) (plain io.Reader, err error) {
	switch codec {
	case codecLZ4:
		if z.lz4 == nil {
			z.lz4 = lz4.NewReader(nil)
		}
		z.lz4.Reset(compressed)
		return z.lz4, nil
	case codecZstd:
		if z.zstd == nil {
			z.zstd, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxMemory(maxBatchBytes))
		}
		if err != nil {
			return nil, err
		}
		return z.zstd, z.zstd.Reset(compressed)
	}
	return nil, errors.New("its codec is neither LZ4 nor zstd")
}

// inflate returns a buffer of at most room bytes. It does not point into the stored one.
func (z *inflater) inflate(stored []byte, codec, room int64) ([]byte, error) {
	if len(stored) == 0 {
		return nil, nil
	}
	if len(stored) < 8 {
		return nil, errors.New("a compressed buffer is cut off")
	}
	size, compressed := integer(stored, 8, 0), stored[8:]
	switch {
	case size == storedPlain:
		return bytes.Clone(compressed), nil
	case size < 0:
		return nil, errors.New("a compressed buffer has a negative length")
	case size > room:
		return nil, errTooLarge
	}
	source, err := z.open(bytes.NewReader(compressed), codec)
	if err != nil {
		return nil, err
	}
	// The claimed size is trusted as far as LZ4 can expand. Beyond that, memory follows the bytes that come.
	plain := bytes.NewBuffer(make([]byte, 0, min(size, 255*int64(len(compressed)))+bytes.MinRead))
	// One byte more, to reach the checksum at the end.
	n, err := plain.ReadFrom(io.LimitReader(source, size+1))
	if err != nil {
		return nil, fmt.Errorf("a compressed buffer is damaged: %w", err)
	}
	if n != size {
		return nil, fmt.Errorf("a compressed buffer does not hold the %d bytes that it claims", size)
	}
	return plain.Bytes(), nil
}
