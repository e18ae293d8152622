package arrowipc

import (
	"errors"
	"fmt"
	"io"

	"github.com/gfskit/gfskit/internal/fault"
)

// The framing of a stream, and the numbers in Arrow's Message.fbs.
const (
	marker             = "\xff\xff\xff\xff"
	formatV4, formatV5 = 3, 4 // V1 is 0

	kindEnd, kindSchema, kindDictionary, kindBatch = -1, 1, 2, 3

	messageVersion, messageKind, messageHeader       = 0, 1, 2
	messageBodyLength, messageMetadata               = 3, 4
	dictionaryID, dictionaryBatch, dictionaryIsDelta = 0, 1, 2
)

// maxBatchBytes bounds a batch of a file or a stream, with its dictionaries.
const maxBatchBytes = 256 << 20

var (
	errCutOff   = errors.New("the stream is cut off")
	errMetadata = errors.New("the metadata points outside itself")
	errTooLarge = errors.New("a batch with its dictionaries, or the footer, is over the limit of 256MiB; write smaller batches")
)

// A source is a range of bytes that holds messages.
type source struct {
	at, end int64
	read    func(at, n int64) ([]byte, error) // is asked only for bytes within the range
	// strict admits only the framing and the version that a record has.
	strict bool
}

// recordSource returns messages that point into the record.
func recordSource(record []byte) *source {
	read := func(at, n int64) ([]byte, error) { return record[at : at+n], nil }
	return &source{end: int64(len(record)), read: read, strict: true}
}

func fileSource(file io.ReaderAt, start, end int64) *source {
	read := func(at, n int64) ([]byte, error) {
		if n > maxBatchBytes {
			return nil, errTooLarge
		}
		data := make([]byte, n)
		if _, err := io.ReadFull(io.NewSectionReader(file, at, n), data); err != nil {
			return nil, readError{err}
		}
		return data, nil
	}
	return &source{at: start, end: end, read: read}
}

// A readError comes from beneath the format, and says nothing about the bytes.
type readError struct{ error }

func (e readError) Unwrap() error { return e.error }

// permanent marks an error as one that trying again cannot mend, unless it is a readError.
func permanent(err error) error {
	if errors.As(err, new(readError)) {
		return err
	}
	return fault.Errorf(fault.Invalid, "%v", err)
}

func (s *source) done() bool { return s.at == s.end }

func (s *source) take(n int64) ([]byte, error) {
	if n < 0 || n > s.end-s.at {
		return nil, errCutOff
	}
	s.at += n
	return s.read(s.at-n, n)
}

// A message has its metadata in memory. Its body is read on demand.
type message struct {
	kind, version    int64
	root, header     table
	from             *source
	bodyAt, bodySize int64
}

// next moves past one message.
func (s *source) next() (message, error) {
	length, err := s.take(4)
	switch {
	case err != nil:
	case string(length) == marker: // which writers before Arrow 0.15 left out
		length, err = s.take(4)
	case s.strict:
		err = errors.New("a message does not start with Arrow's marker")
	}
	if err != nil {
		return message{}, err
	}
	metadata, err := s.take(integer(length, 4, 0))
	if err != nil {
		return message{}, err
	}
	if len(metadata) == 0 {
		return message{kind: kindEnd}, nil
	}
	root := rootOf(metadata)
	m := message{
		kind: root.number(messageKind, 1), version: root.number(messageVersion, 2), root: root, header: root.child(messageHeader),
		from: s, bodyAt: s.at, bodySize: root.number(messageBodyLength, 8),
	}
	switch {
	case root.broken || m.header.absent():
		return message{}, errMetadata
	case s.strict && m.version != formatV5:
		return message{}, fmt.Errorf("its format is V%d, and this program reads V5", m.version+1)
	case m.version != formatV4 && m.version != formatV5:
		return message{}, fmt.Errorf("its format is V%d, and this program reads V4 and V5", m.version+1)
	case m.bodySize < 0 || m.bodySize > s.end-s.at:
		return message{}, errCutOff
	}
	s.at += m.bodySize
	return m, nil
}

// batch returns the table that describes the body of a batch or a dictionary.
func (m message) batch() table {
	if m.kind == kindDictionary {
		return m.header.child(dictionaryBatch)
	}
	return m.header
}

// rows counts those of a batch.
func (m message) rows() int64 { return max(m.header.number(batchLength, 8), 0) }

// isDelta reports whether a dictionary adds to the one before it.
func (m message) isDelta() bool { return m.header.flag(dictionaryIsDelta) }
