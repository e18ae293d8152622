package main

import (
	"bytes"
	"errors"
	"fmt"
	"hash/maphash"
	"io"
	"math/rand/v2"
)

const lineBytes = 100 // with the newline

// linesInput writes as many random lines as fit in --size.
func (l *lab) linesInput() (input, *lineSum, error) {
	sum := new(lineSum)
	size := int64(l.size) / lineBytes * lineBytes
	lines := io.LimitReader(&randomLines{random: rand.NewChaCha8([32]byte{})}, size)
	in, err := writeInput(l.path("lines"), io.TeeReader(lines, sum), size)
	return in, sum, err
}

// randomLines is endless lines of the 64 characters from '0' to 'o'.
type randomLines struct {
	random *rand.ChaCha8
	column int
}

func (r *randomLines) Read(p []byte) (int, error) {
	n, err := r.random.Read(p)
	for i := range n {
		p[i] = '0' + p[i]%64
		if r.column++; r.column == lineBytes {
			p[i], r.column = '\n', 0
		}
	}
	return n, err
}

var lineSeed = maphash.MakeSeed()

// A lineSum is a writer that tells whether two texts have the same lines, in any
// order, so that a sort is verified without a second one.
type lineSum struct {
	bytes    int64
	hashes   uint64
	descents int64 // lines that sort before the one above them

	line, above [lineBytes]byte
}

func (s *lineSum) Write(p []byte) (int, error) {
	for rest := p; len(rest) > 0; {
		n := copy(s.line[s.bytes%lineBytes:], rest)
		rest, s.bytes = rest[n:], s.bytes+int64(n)
		if s.bytes%lineBytes == 0 {
			s.hashes += maphash.Bytes(lineSeed, s.line[:])
			if bytes.Compare(s.line[:], s.above[:]) < 0 {
				s.descents++
			}
			s.above = s.line
		}
	}
	return len(p), nil
}

// checkSorted verifies that read gives the lines of s, in order.
func (s *lineSum) checkSorted(read func(io.Writer) error) error {
	var got lineSum
	if err := read(&got); err != nil {
		return err
	}
	if got.bytes != s.bytes || got.hashes != s.hashes {
		return fmt.Errorf("its lines (%d bytes) are not those of the input (%d bytes)", got.bytes, s.bytes)
	}
	if got.descents > 0 {
		return errors.New("its lines are not in order")
	}
	return nil
}
