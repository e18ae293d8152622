package content

import (
	"bufio"
	"bytes"
	"errors"
	"io"
)

const (
	// maxZeros is the largest chunk, and so the most padding that a file can start with.
	maxZeros = 256 << 20
	// leadSize is enough to recognise what follows them.
	leadSize = 128
)

// PastZeros returns the first bytes after any zeros that the file starts with,
// also where those fill the Head. Call it before reading from Stream.
func (c *Content) PastZeros() ([]byte, error) {
	if lead := bytes.TrimLeft(c.Head, "\x00"); len(lead) >= leadSize || len(c.Head) < headSize {
		return lead, nil
	}
	if c.Stream == nil {
		whole := c.File.Section(0, min(c.File.Size(), maxZeros+leadSize))
		defer whole.Close()
		_, lead, err := skipZeros(bufio.NewReader(whole))
		return lead, err
	}
	rest := bufio.NewReader(c.Stream)
	skipped, lead, err := skipZeros(rest)
	c.Stream = io.MultiReader(io.LimitReader(zeros{}, skipped), rest)
	return lead, err
}

// skipZeros leaves the bytes that it returns unread.
func skipZeros(r *bufio.Reader) (skipped int64, lead []byte, err error) {
	for {
		ahead, err := r.Peek(r.Size())
		if err != nil && !errors.Is(err, io.EOF) {
			return skipped, nil, err
		}
		n := len(ahead) - len(bytes.TrimLeft(ahead, "\x00"))
		if n == 0 || skipped >= maxZeros {
			return skipped, bytes.Clone(ahead[:min(len(ahead), leadSize)]), nil
		}
		_, _ = r.Discard(n) // they are buffered
		skipped += int64(n)
	}
}

type zeros struct{}

func (zeros) Read(p []byte) (int, error) {
	clear(p)
	return len(p), nil
}
