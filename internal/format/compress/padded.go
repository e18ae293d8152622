package compress

import (
	"bufio"
	"bytes"
	"io"
)

// A padded file is read by a codec that finds each next frame itself, and so takes zeros at the
// end for a frame with a bad signature. It reads no byte ahead, so the file shows what it stopped at.
type padded struct {
	plain        io.Reader
	file         *watched
	badSignature func(error) bool
	signature    int // its bytes
}

func thenZeros(signature int, badSignature func(error) bool, open func(io.Reader) (io.Reader, error)) func(io.Reader) (io.Reader, error) {
	return func(r io.Reader) (io.Reader, error) {
		file := &watched{file: bufio.NewReaderSize(r, bufferBytes)}
		plain, err := open(file)
		return &padded{plain, file, badSignature, signature}, err
	}
}

func (p *padded) Read(b []byte) (int, error) {
	n, err := p.plain.Read(b)
	if err != nil && p.badSignature(err) && p.file.zeros >= p.signature {
		p.plain = bytes.NewReader(nil)
		err = skipZeros(p.file.file)
	}
	return n, err
}

// A watched file counts the zeros that it has given last.
type watched struct {
	file  *bufio.Reader
	zeros int
}

func (w *watched) Read(p []byte) (int, error) {
	n, err := w.file.Read(p)
	data := len(bytes.TrimRight(p[:n], "\x00"))
	if data > 0 {
		w.zeros = 0
	}
	w.zeros += n - data
	return n, err
}

func (w *watched) ReadByte() (byte, error) {
	b, err := w.file.ReadByte()
	if b != 0 {
		w.zeros = 0
	} else if err == nil {
		w.zeros++
	}
	return b, err
}
