package spill

import (
	"bytes"
	"encoding/binary"
	"errors"
	"os"

	"github.com/golang/snappy"
)

// An Iterator gives records in key order.
type Iterator interface {
	// Next moves to the next record. After it returns false, check Err.
	Next() bool
	// Record is valid until the next call of Next.
	Record() (key, value []byte)
	Err() error
}

// A Range holds the keys from Start up to, but without, Limit. An empty Limit
// means no limit. Neither may be longer than MaxBoundSize.
type Range struct{ Start, Limit []byte }

func (r Range) endsBefore(key []byte) bool {
	return len(r.Limit) > 0 && bytes.Compare(key, r.Limit) >= 0
}

// A Span is a sequence of whole blocks in a file, of which only the keys in a range count.
type Span struct {
	Path           string
	Offset, Length int64
	Keys           Range
	Shared         bool // others read the file too, so a merge must not delete it
}

// Find returns the blocks of a run that may hold keys of the range.
func Find(path string, keys Range) (Span, error) {
	file, err := os.Open(path)
	if err != nil {
		return Span{}, err
	}
	defer file.Close()
	return FindIn(file, keys)
}

// FindIn is Find for an open file, whose writer need not be trusted.
func FindIn(file *os.File, keys Range) (Span, error) {
	path := file.Name()
	index, end, err := readIndex(file)
	if err != nil {
		return Span{}, &DamageError{path, err}
	}
	var start int64
	for len(index) > 0 {
		if !startsWithEntry(index) {
			return Span{}, &DamageError{path, errors.New("its index is malformed")}
		}
		var first, offset []byte
		first, offset, index = cutRecord(index)
		if keys.endsBefore(first) {
			end = int64(binary.BigEndian.Uint64(offset))
			break
		}
		// Not "at most": one key's records may begin in the block before.
		if bytes.Compare(first, keys.Start) < 0 {
			start = int64(binary.BigEndian.Uint64(offset))
		}
	}
	return Span{Path: path, Offset: start, Length: end - start, Keys: keys}, nil
}

// startsWithEntry reports whether cutRecord will find a key and an offset.
func startsWithEntry(index []byte) bool {
	keyLen, n := binary.Uvarint(index)
	return n > 0 && len(index) >= n+1+8 && index[n] == 8 && keyLen <= uint64(len(index)-n-1-8)
}

func readIndex(file *os.File) (index []byte, offset int64, err error) {
	info, err := file.Stat()
	if err != nil {
		return nil, 0, err
	}
	var trailer [trailerSize]byte
	end := info.Size() - int64(trailerSize)
	if _, err := file.ReadAt(trailer[:], end); err != nil {
		return nil, 0, err
	}
	if string(trailer[8:]) != magic {
		return nil, 0, errors.New("it does not end like a run of this version")
	}
	offset = int64(binary.BigEndian.Uint64(trailer[:]))
	blocks := blockReader{file: file, offset: offset, end: end}
	if index, err = blocks.next(); err == nil && blocks.offset != end {
		err = errors.New("its trailer does not point at its index")
	}
	return index, offset, err
}

// memory is what a reader of the span comes to hold: its largest block, as stored
// and as decoded. Damage gives a wrong figure, and is left for the reader to report.
func (s Span) memory() (int64, error) {
	file, err := os.Open(s.Path)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	var stored, decoded int64
	var start [headerSize + binary.MaxVarintLen32]byte
	for offset := s.Offset; offset < s.Offset+s.Length; {
		n, _ := file.ReadAt(start[:], offset)
		if n <= headerSize {
			break
		}
		length := int64(binary.BigEndian.Uint32(start[:]))
		plain, _ := snappy.DecodedLen(start[headerSize:n])
		stored, decoded = max(stored, length), max(decoded, int64(plain))
		offset += headerSize + length
	}
	return stored + decoded, nil
}

// A spanReader is an Iterator over one Span.
type spanReader struct {
	span       Span
	file       *os.File
	blocks     blockReader
	rest       []byte // of the current block
	key, value []byte
	started    bool // a key at or after the range's start has been seen
	err        error
}

func openSpan(span Span) (*spanReader, error) {
	file, err := os.Open(span.Path)
	if err != nil {
		return nil, err
	}
	blocks := blockReader{file: file, offset: span.Offset, end: span.Offset + span.Length}
	return &spanReader{span: span, file: file, blocks: blocks}, nil
}

func (r *spanReader) Next() bool {
	for {
		for len(r.rest) == 0 {
			if r.blocks.offset == r.blocks.end {
				return false
			}
			var err error
			if r.rest, err = r.blocks.next(); err != nil {
				r.err = &DamageError{r.span.Path, err}
				return false
			}
		}
		r.key, r.value, r.rest = cutRecord(r.rest)
		if r.started = r.started || bytes.Compare(r.key, r.span.Keys.Start) >= 0; r.started {
			return !r.span.Keys.endsBefore(r.key)
		}
	}
}

func (r *spanReader) Record() (key, value []byte) { return r.key, r.value }
func (r *spanReader) Err() error                  { return r.err }
