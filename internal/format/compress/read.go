package compress

import (
	"bufio"
	"compress/bzip2"
	"errors"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zlib"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"

	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/fault"
)

const (
	bufferBytes = 32 << 10
	// maxWindow is the memory that a zstd or xz file may ask of its reader.
	maxWindow bytesize.Size = 512 * bytesize.MiB
)

// Each of these reads every member or frame of a file.
var readers = map[Codec]func(io.Reader) (io.Reader, error){
	Gzip:         eachMember(gzipMember),
	Zlib:         eachMember(func(r *bufio.Reader) (io.Reader, error) { return zlib.NewReader(r) }),
	HadoopSnappy: eachMember(hadoopBlock(decodeSnappy)),
	HadoopLZ4:    eachMember(hadoopBlock(lz4.UncompressBlock)),
	XZ:           newXZ,
	Snappy:       func(r io.Reader) (io.Reader, error) { return s2.NewReader(r), nil },
	S2:           func(r io.Reader) (io.Reader, error) { return s2.NewReader(r), nil },
	LZ4:          thenZeros(4, is(lz4.ErrInvalidFrame), func(r io.Reader) (io.Reader, error) { return lz4.NewReader(r), nil }),
	Bzip2: thenZeros(2, is(bzip2.StructuralError("bad magic value in continuation file")),
		func(r io.Reader) (io.Reader, error) { return bzip2.NewReader(r), nil }),
	// With a concurrency of 1 it starts no goroutine, and so needs no Close.
	Zstd: thenZeros(4, is(zstd.ErrMagicMismatch), func(r io.Reader) (io.Reader, error) {
		return zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(uint64(maxWindow)))
	}),
}

func is(target error) func(error) bool { return func(err error) bool { return errors.Is(err, target) } }

// Readable reports whether [Codec.NewReader] can undo the codec.
func (c Codec) Readable() bool { return readers[c] != nil }

// NewReader returns what r holds, for a readable codec. Data that is cut off is an error.
func (c Codec) NewReader(r io.Reader) (io.Reader, error) {
	source := &source{Reader: r}
	plain, err := readers[c](source)
	if err != nil {
		return nil, source.explain(err)
	}
	return explained{plain, source}, nil
}

// A source keeps its reader's failure, which a codec may report as one of its own.
type source struct {
	io.Reader
	err error
}

func (s *source) Read(p []byte) (int, error) {
	n, err := s.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		s.err = err
	}
	return n, err
}

func (s *source) explain(err error) error {
	switch {
	case s.err != nil:
		return s.err
	case fault.KindOf(err) != fault.Other:
		return err
	case errors.Is(err, zstd.ErrWindowSizeExceeded) || errors.Is(err, zstd.ErrDecoderSizeExceeded):
		return fault.Errorf(fault.TooLarge, "its zstd window is over the limit of %s; compress it again with --long=29 or less", maxWindow)
	}
	return fault.Errorf(fault.Invalid, "its compressed data is cut off or damaged (%v)", err)
}

type explained struct {
	plain  io.Reader
	source *source
}

func (e explained) Read(p []byte) (int, error) {
	n, err := e.plain.Read(p)
	if err != nil && (err != io.EOF || e.source.err != nil) { //nolint:errorlint // A wrapped EOF is a failure.
		err = e.source.explain(err)
	}
	return n, err
}

func gzipMember(r *bufio.Reader) (io.Reader, error) {
	member, err := gzip.NewReader(r)
	if err != nil {
		return nil, err
	}
	member.Multistream(false)
	return member, nil
}
