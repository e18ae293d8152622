package arrowipc

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// The framing of a stream, and the numbers in Arrow's Message.fbs.
const (
	continuation = 0xFFFFFFFF
	prefixBytes  = 8 // the continuation, and the length of the metadata
	formatV5     = 4 // V1 is 0

	kindEnd, kindSchema, kindDictionary, kindBatch = -1, 1, 2, 3

	messageVersion, messageKind, messageHeader, messageBodyLength = 0, 1, 2, 3
	dictionaryID, dictionaryBatch, dictionaryIsDelta              = 0, 1, 2
	batchLength, batchNodes, batchBuffers, batchCompression       = 0, 1, 2, 3

	pairBytes = 16 // a node is a length and a null count; a buffer, an offset and a length
)

var (
	errCutOff   = errors.New("the stream is cut off")
	errMetadata = errors.New("the metadata points outside itself")
	errShape    = errors.New("the stream is not a schema, its dictionaries and one batch")
)

type message struct {
	kind   int64
	header table
	body   []byte
	framed []byte // all of it
}

// cutMessage takes the first message off a stream.
func cutMessage(stream *[]byte) (message, error) {
	data := *stream
	if len(data) >= 4 && binary.LittleEndian.Uint32(data) != continuation {
		return message{}, errors.New("a message does not start with Arrow's marker")
	}
	if len(data) < prefixBytes {
		return message{}, errCutOff
	}
	bodyAt := prefixBytes + int64(binary.LittleEndian.Uint32(data[4:]))
	if bodyAt > int64(len(data)) {
		return message{}, errCutOff
	}
	if bodyAt == prefixBytes {
		*stream = data[bodyAt:]
		return message{kind: kindEnd}, nil
	}
	root := rootOf(data[prefixBytes:bodyAt])
	m := message{kind: root.number(messageKind, 1), header: root.child(messageHeader)}
	version, size := root.number(messageVersion, 2), root.number(messageBodyLength, 8)
	switch {
	case root.broken || m.header.absent():
		return message{}, errMetadata
	case version != formatV5:
		return message{}, fmt.Errorf("its format is V%d, and this program reads V5", version+1)
	case size < 0 || size > int64(len(data))-bodyAt:
		return message{}, errCutOff
	}
	m.framed, *stream = data[:bodyAt+size], data[bodyAt+size:]
	m.body = m.framed[bodyAt:]
	return m, nil
}

// contents is what remains to be loaded of a batch or a dictionary.
type contents struct {
	rows           int64
	nodes, buffers []byte // pairs
	body           []byte
	unclaimed      int64 // of body, so that overlapping buffers cannot multiply it
}

func readContents(batch table, body []byte) (*contents, error) {
	c := &contents{
		rows: batch.number(batchLength, 8), nodes: batch.vector(batchNodes, pairBytes),
		buffers: batch.vector(batchBuffers, pairBytes), body: body, unclaimed: int64(len(body)),
	}
	switch compressed := batch.place(batchCompression) != 0; {
	case batch.broken:
		return nil, errMetadata
	case compressed:
		return nil, errors.New("its buffers are compressed; write them plain, since the record layer compresses")
	case c.rows < 0 || c.rows > maxLength:
		return nil, fmt.Errorf("it has %d rows, and the limit is %d", c.rows, maxLength)
	}
	return c, nil
}

// readBody reads what follows the schema, up to the last byte of the record.
func readBody(stream []byte) (batch *contents, dictionaries map[int64]*contents, err error) {
	dictionaries = map[int64]*contents{}
	for {
		m, err := cutMessage(&stream)
		switch {
		case err != nil:
		case m.kind == kindEnd && batch != nil && len(stream) == 0:
			return batch, dictionaries, nil
		case m.kind == kindBatch && batch == nil:
			batch, err = readContents(m.header, m.body)
		case m.kind == kindDictionary && batch == nil && len(dictionaries) < maxEntries:
			id := m.header.number(dictionaryID, 8)
			if dictionaries[id] != nil || m.header.number(dictionaryIsDelta, 1) != 0 {
				return nil, nil, errors.New("a dictionary comes in several parts")
			}
			dictionaries[id], err = readContents(m.header.child(dictionaryBatch), m.body)
		default:
			err = errShape
		}
		if err != nil {
			return nil, nil, err
		}
	}
}

func cutPair(pairs *[]byte) (first, second int64, ok bool) {
	data := *pairs
	if len(data) == 0 {
		return 0, 0, false
	}
	*pairs = data[pairBytes:]
	return integer(data, 8, 0), integer(data, 8, 1), true
}

// nextNode returns the length and the null count of the next array.
func (c *contents) nextNode() (n, nulls int64, err error) {
	n, nulls, ok := cutPair(&c.nodes)
	if !ok {
		return 0, 0, errors.New("an array is missing")
	}
	if nulls < 0 || nulls > n || n > maxLength {
		return 0, 0, fmt.Errorf("an array claims %d values with %d nulls, and the limit is %d", n, nulls, maxLength)
	}
	return n, nulls, nil
}

// nextBuffer returns the first size bytes of the next buffer.
func (c *contents) nextBuffer(size int64) ([]byte, error) {
	at, n, ok := cutPair(&c.buffers)
	switch {
	case !ok:
		return nil, errors.New("a buffer is missing")
	case at < 0 || n < 0 || n > c.unclaimed || at > int64(len(c.body))-n:
		return nil, errors.New("a buffer lies outside the body, or over another")
	case n < size:
		return nil, fmt.Errorf("a buffer has %d bytes, and needs %d", n, size)
	}
	c.unclaimed -= n
	return c.body[at : at+size : at+size], nil
}
