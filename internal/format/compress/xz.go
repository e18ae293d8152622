package compress

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"

	"github.com/ulikunitz/xz"
)

const xzFooterBytes = 12

func newXZ(r io.Reader) (io.Reader, error) {
	return xz.NewReader(bufio.NewReaderSize(&footed{Reader: r}, bufferBytes))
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
