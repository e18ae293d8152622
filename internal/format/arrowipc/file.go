package arrowipc

import (
	"bytes"
	"encoding/binary"
	"io"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/gfskit/gfskit/internal/fault"
)

// The framing of a file, and the numbers in Arrow's File.fbs.
const (
	magic       = "ARROW1"
	endOfStream = "\xff\xff\xff\xff\x00\x00\x00\x00"
	tailBytes   = 4 + len(magic) // the length of the footer, and the magic
	alignment   = 64             // the most that the first magic is padded to

	footerDictionaries, footerBatches = 2, 3
	blockBytes                        = 24

	maxBatchBytes = 256 << 20
)

var (
	errDamaged  = fault.Errorf(fault.Invalid, "the Arrow file is cut off or damaged")
	errTooLarge = fault.Errorf(fault.Invalid, "a batch with its dictionaries, or the footer, is over the limit of 256MiB; write smaller batches")
)

// A file finds the messages of an IPC file, and leaves their content to
// Decode, since Arrow's own reader trusts every length.
type file struct {
	whole   *io.SectionReader
	preface []byte // the schema and the dictionaries, as the start of a stream
	batches []extent
}

type extent struct{ offset, size int64 }

// IsFile reports whether head is the start of an IPC file.
func IsFile(head []byte) bool { return bytes.HasPrefix(head, []byte(magic)) }

// A Visitor is given each batch and its offset, or else why that batch cannot be read.
// The batch is in Go's memory, and need not be released. An error ends the reading.
type Visitor func(offset int64, batch arrow.Record, err error) error

// ReadFile visits the batches of an IPC file whose offsets are from start up to end.
func ReadFile(whole *io.SectionReader, start, end int64, visit Visitor) error {
	f, err := openFile(whole)
	if err != nil {
		return err
	}
	for _, b := range f.batches {
		if b.offset < start || b.offset >= end {
			continue
		}
		batch, cause := f.batch(b)
		if err := visit(b.offset, batch, cause); err != nil {
			return err
		}
	}
	return nil
}

func openFile(whole *io.SectionReader) (*file, error) {
	f := &file{whole: whole}
	footerEnd := whole.Size() - int64(tailBytes)
	tail, err := f.read(extent{footerEnd, int64(tailBytes)})
	if err != nil {
		return nil, err
	}
	size := int64(binary.LittleEndian.Uint32(tail))
	if string(tail[4:]) != magic {
		return nil, errDamaged
	}
	data, err := f.read(extent{footerEnd - size, size})
	if err != nil {
		return nil, err
	}
	footer := rootOf(data)
	dictionaries, ok := blocks(footer.vector(footerDictionaries, blockBytes), footerEnd-size)
	var batchesOK bool
	f.batches, batchesOK = blocks(footer.vector(footerBatches, blockBytes), footerEnd-size)
	if !ok || !batchesOK || footer.absent() || footer.broken {
		return nil, errDamaged
	}
	if len(f.batches) == 0 {
		return f, nil
	}
	if f.preface, err = f.schema(); err != nil {
		return nil, err
	}
	for _, b := range dictionaries {
		if f.preface, err = f.appendMessage(f.preface, b); err != nil {
			return nil, err
		}
	}
	return f, nil
}

// blocks accepts only those that lie in order before end, so no byte is read twice.
func blocks(vector []byte, end int64) (all []extent, ok bool) {
	start := int64(len(magic))
	for entry := range slices.Chunk(vector, blockBytes) {
		offset, metadata, body := number(entry), int64(binary.LittleEndian.Uint32(entry[8:])), number(entry[16:])
		if offset < start || offset > end || metadata < prefixBytes || body < 0 || body > end-offset-metadata {
			return nil, false
		}
		all, start = append(all, extent{offset, metadata + body}), offset+metadata+body
	}
	return all, true
}

func number(data []byte) int64 { return int64(binary.LittleEndian.Uint64(data)) }

func (f *file) read(b extent) ([]byte, error) {
	if b.offset < 0 || b.size > f.whole.Size()-b.offset {
		return nil, errDamaged
	}
	if b.size > maxBatchBytes {
		return nil, errTooLarge
	}
	data := make([]byte, b.size)
	_, err := io.ReadFull(io.NewSectionReader(f.whole, b.offset, b.size), data)
	return data, err
}

// schema returns the message that follows the magic and its padding.
func (f *file) schema() ([]byte, error) {
	head, err := f.read(extent{0, min(alignment+prefixBytes, f.whole.Size())})
	if err != nil {
		return nil, err
	}
	rest := bytes.TrimLeft(head[len(magic):], "\x00")
	if len(rest) < prefixBytes || binary.LittleEndian.Uint32(rest) != continuation {
		return nil, errDamaged
	}
	return f.read(extent{int64(len(head) - len(rest)), prefixBytes + int64(binary.LittleEndian.Uint32(rest[4:]))})
}

// appendMessage leaves stream as it is.
func (f *file) appendMessage(stream []byte, b extent) ([]byte, error) {
	room := maxBatchBytes - int64(len(stream))
	if b.size > room {
		return nil, errTooLarge
	}
	message, err := f.read(b)
	if err == nil {
		message, err = inflate(message, room)
	}
	if err != nil {
		return nil, err
	}
	return append(slices.Grow(slices.Clip(stream), len(message)+len(endOfStream)), message...), nil
}

func (f *file) batch(b extent) (arrow.Record, error) {
	stream, err := f.appendMessage(f.preface, b)
	if err != nil {
		return nil, err
	}
	return Decode(append(stream, endOfStream...), memory.NewGoAllocator())
}
