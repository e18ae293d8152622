package compress

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"math/bits"

	"github.com/ulikunitz/xz"

	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/fault"
)

const xzHeaderBytes, xzFooterBytes = 12, 12

func newXZ(r io.Reader) (io.Reader, error) {
	file := bufio.NewReaderSize(&footed{Reader: r}, bufferBytes)
	start, _ := file.Peek(64) // package xz meets any error again
	if err := checkXZBlock(start[min(len(start), xzHeaderBytes):]); err != nil {
		return nil, err
	}
	return xz.NewReader(file)
}

// checkXZBlock looks at the header of the first block, and leaves one that is malformed to package xz.
// The header has its size, flags, up to two lengths, and then each filter's ID, size and properties.
func checkXZBlock(header []byte) error {
	if len(header) < 24 || header[0] == 0 { // no block, but the index
		return nil
	}
	flags, filter := header[1], header[2:]
	for range bits.OnesCount8(flags >> 6) {
		_, n := binary.Uvarint(filter)
		filter = filter[min(max(n, 0), 9):]
	}
	const lzma2 = 0x21
	switch dictionary := bytesize.Size(2|filter[2]&1) << min(filter[2]/2+11, 40); {
	case flags&3 != 0:
		return fault.Errorf(fault.Invalid, "its xz data has a filter such as --x86 or --delta, which cannot be read; compress it again without")
	case filter[0] == lzma2 && dictionary > maxWindow:
		return fault.Errorf(fault.TooLarge, "its xz dictionary is over the limit of %s; compress it again with xz -9 or less", maxWindow)
	}
	return nil
}

// A footed file must end with an xz footer, and any zeros. Package xz takes one that is cut between two blocks for whole.
type footed struct {
	io.Reader
	tail  []byte // ends at the last byte that is not zero
	zeros int    // since then, up to the length of a footer
}

func (f *footed) Read(p []byte) (int, error) {
	n, err := f.Reader.Read(p)
	data := bytes.TrimRight(p[:n], "\x00")
	if len(data) > 0 {
		f.tail = append(append(f.tail, make([]byte, f.zeros)...), data[max(len(data)-xzFooterBytes, 0):]...)
		f.tail, f.zeros = f.tail[max(len(f.tail)-xzFooterBytes, 0):], 0
	}
	f.zeros = min(f.zeros+n-len(data), xzFooterBytes)
	if errors.Is(err, io.EOF) && !isXZFooter(f.tail) {
		err = errEnd
	}
	return n, err
}

func isXZFooter(b []byte) bool {
	return len(b) == xzFooterBytes && string(b[10:]) == "YZ" && binary.LittleEndian.Uint32(b) == crc32.ChecksumIEEE(b[4:10])
}
