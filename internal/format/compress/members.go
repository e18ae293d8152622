package compress

import (
	"bufio"
	"bytes"
	"errors"
	"io"
)

// errEnd stands for the end of the file. Given io.EOF within a member, some codecs would end quietly.
var errEnd = errors.New("the file ends too soon")

type strict struct{ io.Reader }

func (s strict) Read(p []byte) (int, error) {
	n, err := s.Reader.Read(p)
	if errors.Is(err, io.EOF) {
		err = errEnd
	}
	return n, err
}

// members reads a file that is compressed members one after another, as cat makes
// them. Zeros may follow the last, as tapes and block devices leave them.
type members struct {
	file    *bufio.Reader
	open    func(*bufio.Reader) (io.Reader, error)
	current io.Reader // nil between two
}

func eachMember(open func(*bufio.Reader) (io.Reader, error)) func(io.Reader) (io.Reader, error) {
	return func(r io.Reader) (io.Reader, error) {
		return &members{file: bufio.NewReaderSize(strict{r}, bufferBytes), open: open}, nil
	}
}

func (m *members) Read(p []byte) (n int, err error) {
	for n == 0 && err == nil && len(p) > 0 {
		if m.current == nil {
			if err := m.next(); err != nil {
				return 0, err
			}
		}
		n, err = m.current.Read(p)
		if err == io.EOF { // a wrapped one is a failure
			m.current, err = nil, nil
		}
	}
	return n, err
}

func (m *members) next() error {
	// No member starts with four zeros, though one of Hadoop's may start with three.
	start, _ := m.file.Peek(4) // the next read meets any error again
	if len(bytes.TrimLeft(start, "\x00")) == 0 {
		return skipZeros(m.file)
	}
	member, err := m.open(m.file)
	if err == nil {
		m.current = member
	}
	return err
}

// skipZeros returns io.EOF if only zeros are left.
func skipZeros(file *bufio.Reader) error {
	for {
		switch b, err := file.ReadByte(); {
		case errors.Is(err, errEnd) || errors.Is(err, io.EOF):
			return io.EOF
		case err != nil:
			return err
		case b != 0:
			return errors.New("there is more data after a run of zeros")
		}
	}
}
