package parquet

import (
	"bytes"
	"context"
	"encoding/binary"
	"hash/crc32"
	"io"
	"sync"

	"github.com/apache/arrow/go/v15/parquet/compress"
	"github.com/apache/thrift/lib/go/thrift"
	"github.com/golang/snappy"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
)

// The numbers in parquet.thrift.
const (
	pageV1, pageDictionary, pageV2 = 0, 2, 3

	codecNone, codecSnappy, codecGzip, codecBrotli, codecHadoopLZ4, codecZstd, codecLZ4 = 0, 1, 2, 4, 5, 6, 7

	// The fields of PageHeader.
	headerType, headerPlainSize, headerStoredSize, headerCRC = 1, 2, 3, 4
	headerV1, headerDictionary, headerV2                     = 5, 7, 8
	// The fields of those three.
	detailCount, detailEncoding, v1DefEncoding, v1RepEncoding = 1, 2, 3, 4
	v2Encoding, v2DefBytes, v2RepBytes, v2Compressed          = 4, 5, 6, 7
)

const (
	readAhead      = 64 << 10
	maxHeaderBytes = 16 << 20 // statistics can make one long
	maxPageBytes   = 256 << 20
)

// numbers are the integers and bools of a Thrift struct, by field.
type numbers map[int16]int

func (n numbers) get(field int16) int {
	value, ok := n[field]
	if !ok || value < 0 {
		damaged("a page's header is invalid")
	}
	return value
}

// A page is as it is stored. The detail is the part of its header that depends on its type.
type page struct {
	header, detail numbers
	data           []byte
}

// A pager reads the pages of a chunk, and no byte outside it.
type pager struct {
	whole    *io.SectionReader
	at, end  int64 // what is not yet in buffered
	buffered []byte
}

// fill buffers n bytes, or as many as are left.
func (p *pager) fill(n int) {
	have := len(p.buffered)
	if have >= n || p.at == p.end {
		return
	}
	more := min(int64(n-have)+readAhead, p.end-p.at)
	p.buffered = append(make([]byte, 0, int64(have)+more), p.buffered...)[:int64(have)+more]
	readAt(p.whole, p.buffered[have:], p.at)
	p.at += more
}

func (p *pager) next() (next page) {
	for n := 256; ; n *= 4 {
		p.fill(n)
		rest := bytes.NewBuffer(p.buffered)
		next = page{header: numbers{}, detail: numbers{}}
		if readNumbers(compact(rest), next.header, next.detail) == nil {
			p.buffered = rest.Bytes()
			break
		}
		if p.at == p.end || n >= maxHeaderBytes {
			damaged("a page's header cannot be parsed")
		}
	}
	size := next.header.get(headerStoredSize)
	if int64(size) > int64(len(p.buffered))+p.end-p.at {
		damaged("a page runs past the end of its column")
	}
	if max(size, next.header.get(headerPlainSize)) > maxPageBytes {
		refuse("a page of the Parquet file is damaged, or over the limit of 256MiB")
	}
	p.fill(size)
	next.data, p.buffered = p.buffered[:size:size], p.buffered[size:]
	if sum, ok := next.header[headerCRC]; ok && uint32(sum) != crc32.ChecksumIEEE(next.data) {
		damaged("a page fails its checksum")
	}
	return next
}

// readNumbers puts those of a header's detail in inner, if that is not nil, and skips all else.
func readNumbers(p thrift.TProtocol, into, inner numbers) error {
	ctx := context.Background()
	if _, err := p.ReadStructBegin(ctx); err != nil {
		return err
	}
	for {
		_, kind, field, err := p.ReadFieldBegin(ctx)
		switch {
		case err != nil:
		case kind == thrift.STOP:
			return p.ReadStructEnd(ctx)
		case kind == thrift.I32:
			var n int32
			n, err = p.ReadI32(ctx)
			into[field] = int(n)
		case kind == thrift.BOOL:
			var set bool
			into[field] = 0
			if set, err = p.ReadBool(ctx); set {
				into[field] = 1
			}
		case kind == thrift.STRUCT && inner != nil && (field == headerV1 || field == headerDictionary || field == headerV2):
			err = readNumbers(p, inner, nil)
		default:
			err = p.Skip(ctx, kind)
		}
		if err != nil {
			return err
		}
	}
}

var zstdDecoder = sync.OnceValues(func() (*zstd.Decoder, error) {
	return zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecodeAllCapLimit(true))
})

// decompress returns exactly size bytes, and never allocates for more.
func decompress(codec int, stored []byte, size int) []byte {
	plain, err := stored, error(nil)
	switch {
	case codec == codecNone || size == 0 && len(stored) == 0:
	case codec == codecSnappy:
		if claimed, _ := snappy.DecodedLen(stored); claimed != size {
			damaged("a page cannot be decompressed")
		}
		plain, err = snappy.Decode(nil, stored)
	case codec == codecZstd:
		var decoder *zstd.Decoder
		if decoder, err = zstdDecoder(); err == nil {
			plain, err = decoder.DecodeAll(stored, make([]byte, 0, size))
		}
	case codec == codecGzip:
		var stream *gzip.Reader
		if stream, err = gzip.NewReader(bytes.NewReader(stored)); err == nil {
			plain, err = readUpTo(stream, size)
		}
	case codec == codecBrotli:
		var brotli compress.Codec
		if brotli, err = compress.GetCodec(compress.Codecs.Brotli); err == nil {
			plain, err = readUpTo(brotli.NewReader(bytes.NewReader(stored)), size)
		}
	case codec == codecLZ4 || codec == codecHadoopLZ4:
		// Under Hadoop's number, some writers have left out its frames.
		if plain = make([]byte, size); codec == codecLZ4 || !unframeLZ4(plain, stored) {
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

// readUpTo asks for one byte more, to reach the checksum at the end.
func readUpTo(stream io.Reader, size int) ([]byte, error) {
	plain := bytes.NewBuffer(make([]byte, 0, size+bytes.MinRead))
	_, err := plain.ReadFrom(io.LimitReader(stream, int64(size)+1))
	return plain.Bytes(), err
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
