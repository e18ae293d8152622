package main

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/localio"
)

const lineBufferBytes = 256 * bytesize.KiB

// eachLine hands over each line of stdin, without its end, as soon as it is
// whole. When ctx ends, that includes the whole lines that are buffered.
func eachLine(ctx context.Context, stdin io.Reader, raw bool, maxBytes int, use func([]byte) error) (err error) {
	in := bufio.NewReaderSize(localio.Reader(ctx, stdin), lineBufferBytes)
	if !raw {
		if in, err = decodeText(in); err != nil {
			return err
		}
	}
	for number := 1; ; number++ {
		line, err := readLine(in, maxBytes+len("\r\n"))
		last := errors.Is(err, io.EOF)
		switch {
		// Ctrl-C also ends whatever feeds stdin, perhaps in the middle of a line.
		case last && (len(line) == 0 || ctx.Err() != nil):
			return ctx.Err()
		case err == nil:
			if line = line[:len(line)-1]; !raw {
				line = bytes.TrimSuffix(line, []byte("\r"))
			}
		case !last && !errors.Is(err, bufio.ErrBufferFull):
			return err
		}
		if len(line) > maxBytes {
			return fmt.Errorf("line %d is over the limit of %d bytes for a record; only the lines before it are stored", number, maxBytes)
		}
		if err := use(line); err != nil || last {
			return err
		}
	}
}

// readLine is ReadSlice for lines that are longer than the buffer. It gives
// bufio.ErrBufferFull only with more than maxBytes.
func readLine(in *bufio.Reader, maxBytes int) ([]byte, error) {
	line, err := in.ReadSlice('\n')
	if errors.Is(err, bufio.ErrBufferFull) {
		line = bytes.Clone(line)
	}
	for errors.Is(err, bufio.ErrBufferFull) && len(line) <= maxBytes {
		var more []byte
		more, err = in.ReadSlice('\n')
		line = append(line, more...)
	}
	return line, err
}

// UTF-32LE comes before UTF-16LE, whose mark it begins with.
var byteOrderMarks = []struct {
	mark     string
	encoding encoding.Encoding
}{
	{"\xef\xbb\xbf", encoding.Nop},
	{"\xff\xfe\x00\x00", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
	{"\x00\x00\xfe\xff", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
	{"\xff\xfe", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)},
	{"\xfe\xff", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)},
}

// decodeText obeys a byte-order mark. It refuses gzip and zstd, because what is
// appended by mistake cannot be taken out again.
func decodeText(in *bufio.Reader) (*bufio.Reader, error) {
	if startsWith(in, "\x1f\x8b\x08") || startsWith(in, "\x28\xb5\x2f\xfd") {
		return nil, errors.New("stdin is compressed; decompress it first")
	}
	for _, bom := range byteOrderMarks {
		if startsWith(in, bom.mark) {
			_, err := in.Discard(len(bom.mark))
			return bufio.NewReaderSize(bom.encoding.NewDecoder().Reader(in), lineBufferBytes), err
		}
	}
	return in, nil
}

// startsWith waits for no byte after the first that differs, so that a short first line is not held up.
func startsWith(in *bufio.Reader, prefix string) bool {
	for n := 1; n <= len(prefix); n++ {
		if head, _ := in.Peek(n); string(head) != prefix[:n] { // the next read meets the error again
			return false
		}
	}
	return true
}
