package arrowipc

import (
	"errors"
	"fmt"
	"slices"
)

// The numbers in Arrow's Message.fbs.
const (
	batchLength, batchNodes, batchBuffers, batchCompression, batchViewBuffers = 0, 1, 2, 3, 4

	pairBytes = 16 // a node is a length and a null count; a buffer, an offset and a length
)

// contents is what remains to be loaded of a batch or a dictionary.
type contents struct {
	rows, version int64
	size          int64    // the memory that it holds
	nodes         []byte   // a pair for each array, parents first
	buffers       [][]byte // decompressed
	viewBuffers   []byte   // for each array of views, how many buffers they point into
}

// readContents reads the body of a message, which may take room bytes once it is decompressed.
func readContents(m message, room int64, z *inflater) (*contents, error) {
	batch, codec := m.batch(), m.codec()
	c := &contents{
		rows: batch.number(batchLength, 8), version: m.version,
		nodes: batch.vector(batchNodes, pairBytes), viewBuffers: batch.vector(batchViewBuffers, 8),
	}
	places := batch.vector(batchBuffers, pairBytes)
	switch {
	case batch.broken:
		return nil, errMetadata
	case c.rows < 0 || c.rows > maxLength:
		return nil, fmt.Errorf("it has %d rows, and the limit is %d", c.rows, maxLength)
	case m.bodySize > room:
		return nil, errTooLarge
	}
	body, err := m.from.read(m.bodyAt, m.bodySize)
	if err != nil {
		return nil, err
	}
	c.size = int64(len(batch.data))
	if codec == uncompressed {
		c.size += m.bodySize
	}
	unclaimed := m.bodySize // so that overlapping buffers cannot multiply the body
	for place := range slices.Chunk(places, pairBytes) {
		at, n := integer(place, 8, 0), integer(place, 8, 1)
		if at < 0 || n < 0 || n > unclaimed || at > m.bodySize-n {
			return nil, errors.New("a buffer lies outside the body, or over another")
		}
		unclaimed -= n
		buffer := body[at : at+n]
		if codec != uncompressed {
			if buffer, err = z.inflate(buffer, codec, room-c.size); err != nil {
				return nil, err
			}
			c.size += int64(len(buffer))
		}
		c.buffers = append(c.buffers, buffer)
	}
	if c.size > room {
		return nil, errTooLarge
	}
	return c, nil
}

// nextNode returns the length and the null count of the next array.
func (c *contents) nextNode() (n, nulls int64, err error) {
	if len(c.nodes) == 0 {
		return 0, 0, errors.New("an array is missing")
	}
	n, nulls = integer(c.nodes, 8, 0), integer(c.nodes, 8, 1)
	c.nodes = c.nodes[pairBytes:]
	if nulls < 0 || nulls > n || n > maxLength {
		return 0, 0, fmt.Errorf("an array claims %d values with %d nulls, and the limit is %d", n, nulls, maxLength)
	}
	return n, nulls, nil
}

// nextBuffer returns the first size bytes of the next buffer.
func (c *contents) nextBuffer(size int64) ([]byte, error) {
	if len(c.buffers) == 0 {
		return nil, errors.New("a buffer is missing")
	}
	buffer := c.buffers[0]
	c.buffers = c.buffers[1:]
	if int64(len(buffer)) < size {
		return nil, fmt.Errorf("a buffer has %d bytes, and needs %d", len(buffer), size)
	}
	return buffer[:size:size], nil
}

// nextViewBuffers returns the buffers that the next array of views points into.
func (c *contents) nextViewBuffers() ([][]byte, error) {
	if len(c.viewBuffers) == 0 {
		return nil, errors.New("it does not say how many buffers its views have")
	}
	n := integer(c.viewBuffers, 8, 0)
	if n < 0 || n > int64(len(c.buffers)) {
		return nil, errors.New("a buffer is missing")
	}
	buffers := c.buffers[:n]
	c.viewBuffers, c.buffers = c.viewBuffers[8:], c.buffers[n:]
	return buffers, nil
}
