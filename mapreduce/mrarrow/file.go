package mrarrow

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/gfskit/gfskit/internal/flatbuffer"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/recordio/arrowio"
)

// The framing of a file, and the numbers in Arrow's File.fbs.
const (
	magic        = "ARROW1"
	continuation = "\xff\xff\xff\xff"
	endOfStream  = continuation + "\x00\x00\x00\x00"
	prefixBytes  = 8              // the continuation, and the length of the metadata
	tailBytes    = 4 + len(magic) // the length of the footer, and the magic
	alignment    = 64             // the most that the first magic is padded to

	footerDictionaries, footerBatches = 2, 3
	blockBytes                        = 24

	maxBatchBytes = 256 << 20
)

var (
	errDamaged  = mapreduce.Permanent(errors.New("the Arrow file is cut off or damaged"))
	errTooLarge = mapreduce.Permanent(errors.New("a batch with its dictionaries, or the footer, is over the limit of 256MiB; write smaller batches"))
)

// A file finds the messages of an IPC file, and leaves their content to
// arrowio.Decode, since Arrow's own reader trusts every length.
type file struct {
	whole   *io.SectionReader
	preface []byte // the schema and the dictionaries, as the start of a stream
	batches []block
}

type block struct{ offset, size int64 }

func openFile(whole *io.SectionReader) (*file, error) {
	f := &file{whole: whole}
	footerEnd := whole.Size() - int64(tailBytes)
	tail, err := f.read(block{footerEnd, int64(tailBytes)})
	if err != nil {
		return nil, err
	}
	size := int64(binary.LittleEndian.Uint32(tail))
	if string(tail[4:]) != magic {
		return nil, errDamaged
	}
	data, err := f.read(block{footerEnd - size, size})
	if err != nil {
		return nil, err
	}
	footer := flatbuffer.Root(data)
	dictionaries, ok := blocks(footer.Vector(footerDictionaries, blockBytes), footerEnd-size)
	var batchesOK bool
	f.batches, batchesOK = blocks(footer.Vector(footerBatches, blockBytes), footerEnd-size)
	if !ok || !batchesOK || footer.Absent() || footer.Broken() {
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
func blocks(vector []byte, end int64) (all []block, ok bool) {
	start := int64(len(magic))
	for entry := range slices.Chunk(vector, blockBytes) {
		offset, metadata, body := number(entry), int64(binary.LittleEndian.Uint32(entry[8:])), number(entry[16:])
		if offset < start || offset > end || metadata < prefixBytes || body < 0 || body > end-offset-metadata {
			return nil, false
		}
		all, start = append(all, block{offset, metadata + body}), offset+metadata+body
	}
	return all, true
}

func number(data []byte) int64 { return int64(binary.LittleEndian.Uint64(data)) }

func (f *file) read(b block) ([]byte, error) {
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
	head, err := f.read(block{0, min(alignment+prefixBytes, f.whole.Size())})
	if err != nil {
		return nil, err
	}
	rest := bytes.TrimLeft(head[len(magic):], "\x00")
	if len(rest) < prefixBytes || string(rest[:4]) != continuation {
		return nil, errDamaged
	}
	return f.read(block{int64(len(head) - len(rest)), prefixBytes + int64(binary.LittleEndian.Uint32(rest[4:]))})
}

// appendMessage leaves stream as it is.
func (f *file) appendMessage(stream []byte, b block) ([]byte, error) {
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

func (f *file) batch(b block) (arrow.Record, error) {
	stream, err := f.appendMessage(f.preface, b)
	if err != nil {
		return nil, err
	}
	return arrowio.Decode(append(stream, endOfStream...), memory.NewGoAllocator())
}
