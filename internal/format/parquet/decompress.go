package parquet

import (
	"bytes"
	"encoding/binary"
	"io"
	"sync"

	"github.com/apache/arrow/go/v15/parquet/compress"
	"github.com/golang/snappy"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
)

var zstdDecoder = sync.OnceValues(func() (*zstd.Decoder, error) {
	return zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecodeAllCapLimit(true))
})

// decompress returns exactly size bytes, and never allocates for more. They are stored itself, or lie in *buffer.
func decompress(codec int, stored []byte, size int, buffer *[]byte) []byte {
	if codec != codecNone && cap(*buffer) < size {
		*buffer = make([]byte, size)
	}
	plain, err := stored, error(nil)
	switch {
	case codec == codecNone || size == 0 && len(stored) == 0:
	case codec == codecSnappy:
		if claimed, _ := snappy.DecodedLen(stored); claimed != size {
			damaged("a page cannot be decompressed")
		}
		plain, err = snappy.Decode((*buffer)[:size], stored)
	case codec == codecZstd:
		var decoder *zstd.Decoder
		if decoder, err = zstdDecoder(); err == nil {
			plain, err = decoder.DecodeAll(stored, (*buffer)[:0:size])
		}
	case codec == codecGzip:
		var stream *gzip.Reader
		if stream, err = gzip.NewReader(bytes.NewReader(stored)); err == nil {
			plain, err = readExactly(stream, (*buffer)[:size])
		}
	case codec == codecBrotli:
		var brotli compress.Codec
		if brotli, err = compress.GetCodec(compress.Codecs.Brotli); err == nil {
			plain, err = readExactly(brotli.NewReader(bytes.NewReader(stored)), (*buffer)[:size])
		}
	case codec == codecLZ4 || codec == codecHadoopLZ4:
		// Under Hadoop's number, some writers have left out its frames.
		plain = (*buffer)[:size]
		if codec == codecLZ4 || !unframeLZ4(plain, stored) {
			var n int
			n, err = lz4.UncompressBlock(stored, plain)
			plain = plain[:n]
		}
	default:
		refuse("the Parquet file is compressed with %s, which is not supported; use snappy, zstd, gzip, lz4 or brotli", codecName(codec))
	}
	if err != nil || len(plain) != size {
		damaged("a page cannot be decompressed")
	}
	return plain
}

func codecName(codec int) string {
	if compress.Compression(codec) == compress.Codecs.Lzo {
		return "LZO"
	}
	return "an unknown codec"
}

// readExactly asks for one byte more, to reach the checksum at the end.
func readExactly(stream io.Reader, plain []byte) ([]byte, error) {
	if _, err := io.ReadFull(stream, plain); err != nil {
		return nil, err
	}
	more, err := io.ReadAll(io.LimitReader(stream, 1))
	return append(plain, more...), err
}

// unframeLZ4 reads Hadoop's frames: a plain length, then blocks that make it up, each after its own length.
func unframeLZ4(plain, stored []byte) bool {
	for lacking := 0; len(stored) >= 4; {
		length := int(binary.BigEndian.Uint32(stored))
		stored = stored[4:]
		if lacking == 0 {
			lacking = length
			continue
		}
		if length > len(stored) || lacking > len(plain) {
			return false
		}
		n, err := lz4.UncompressBlock(stored[:length], plain[:lacking])
		if err != nil {
			return false
		}
		plain, stored, lacking = plain[n:], stored[length:], lacking-n
	}
	return len(plain) == 0 && len(stored) == 0
}
