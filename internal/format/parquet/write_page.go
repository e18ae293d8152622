package parquet

import (
	"bytes"
	"hash/crc32"
	"slices"
	"sync"

	"github.com/golang/snappy"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"

	"github.com/gfskit/gfskit/internal/fault"
)

// A pageEncoder has the buffers that the columns of a file use in turn.
type pageEncoder struct {
	codec        pageCodec
	indexes      []uint32
	body, stored []byte
	headers      thriftEncoder
}

// encode returns a page's header and its compressed body, which are valid until the next call.
func (e *pageEncoder) encode(pageType int32, body []byte, detail thriftField) (header, stored []byte) {
	stored, err := e.codec.compress(e.stored, body)
	if err != nil {
		panic(failure{err})
	}
	e.stored = reusable(stored, 8*mostPageBytes)
	return e.headers.encode(thriftStruct{
		{headerType, pageType}, {headerPlainSize, int32(len(body))}, {headerStoredSize, int32(len(stored))},
		{headerCRC, int32(crc32.ChecksumIEEE(stored))}, detail,
	}), stored
}

type pageCodec struct {
	number int32
	// compress may use the memory of the empty buffer.
	compress func(buffer, body []byte) ([]byte, error)
}

// CheckCompression takes snappy, zstd, gzip, lz4 and none. The empty name stands for snappy.
func CheckCompression(name string) error {
	_, err := newCodec(name)
	return err
}

func newCodec(name string) (pageCodec, error) {
	switch name {
	case "", "snappy":
		return pageCodec{codecSnappy, func(buffer, body []byte) ([]byte, error) { return snappy.Encode(buffer[:cap(buffer)], body), nil }}, nil
	case "zstd":
		return pageCodec{codecZstd, compressZstd}, nil
	case "gzip":
		return pageCodec{codecGzip, compressGzip}, nil
	case "lz4":
		return pageCodec{codecLZ4, compressLZ4}, nil
	case "none":
		return pageCodec{codecNone, func(buffer, body []byte) ([]byte, error) { return append(buffer, body...), nil }}, nil
	}
	return pageCodec{}, fault.Errorf(fault.Invalid, "Parquet pages cannot be compressed with %q; use snappy, zstd, gzip, lz4 or none", name)
}

// The compressors have large tables, so the writers of a process share them.
var (
	zstdEncoder = sync.OnceValues(func() (*zstd.Encoder, error) {
		return zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(2*mostPageBytes), zstd.WithLowerEncoderMem(true), zstd.WithEncoderCRC(false))
	})
	gzipWriters = sync.Pool{New: func() any { return gzip.NewWriter(nil) }}
)

func compressZstd(buffer, body []byte) ([]byte, error) {
	encoder, err := zstdEncoder()
	if err != nil {
		return nil, err
	}
	return encoder.EncodeAll(body, buffer), nil
}

func compressGzip(buffer, body []byte) ([]byte, error) {
	w, stored := gzipWriters.Get().(*gzip.Writer), bytes.NewBuffer(buffer)
	defer gzipWriters.Put(w)
	w.Reset(stored)
	if _, err := w.Write(body); err != nil {
		return nil, err
	}
	err := w.Close()
	return stored.Bytes(), err
}

func compressLZ4(buffer, body []byte) ([]byte, error) {
	buffer = slices.Grow(buffer, lz4.CompressBlockBound(len(body)))
	n, err := lz4.CompressBlock(body, buffer[:cap(buffer)], nil)
	return buffer[:n], err
}
