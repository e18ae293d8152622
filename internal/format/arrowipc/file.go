package arrowipc

import (
	"bytes"
	"errors"
	"io"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"
)

// The framing of a file, and the numbers in Arrow's File.fbs.
const (
	magic     = "ARROW1"
	tailBytes = int64(4 + len(magic)) // the length of the footer, and the magic

	footerSchema, footerDictionaries, footerBatches = 1, 2, 3
	blockBytes                                      = 24 // an offset, and the lengths of a message's metadata and body
)

var errDamaged = errors.New("the Arrow file is cut off or damaged")

// IsFile reports whether head is the start of an IPC file.
func IsFile(head []byte) bool { return bytes.HasPrefix(head, []byte(magic)) }

// A Visitor is given each batch and its offset, or else why that batch cannot be read.
// The batch is in Go's memory, and need not be released. An error ends the reading.
//
// Views come as plain strings, binaries and lists, run-end encoded arrays as their
// values, and decimals of 32 or 64 bits and integers of 128 as wider decimals.
type Visitor func(offset int64, batch arrow.Record, err error) error

// ReadFile visits the chosen batches of an IPC file whose offsets are from start up to end.
// An error about the file as a whole is of the kind fault.Invalid.
func (c Choice) ReadFile(file *io.SectionReader, start, end int64, visit Visitor) error {
	f, err := readFooter(file)
	if err != nil {
		return permanent(err)
	}
	batches, err := c.among(f, end)
	if err != nil {
		return permanent(err)
	}
	batches = slices.DeleteFunc(batches, func(e extent) bool { return e.start < start || e.start >= end })
	if len(batches) == 0 {
		return nil
	}
	d, err := f.decoder()
	if err != nil {
		return permanent(err)
	}
	for _, e := range batches {
		var batch arrow.Record
		m, cause := f.message(e, kindBatch)
		if cause == nil {
			batch, cause = d.batch(m)
		}
		if err := visit(e.start, batch, cause); err != nil {
			return err
		}
	}
	return nil
}

// A footer repeats the schema, and says where the other messages are. Nothing else
// of a file is read: writers differ in what they put before the first of those.
type footer struct {
	file                  io.ReaderAt
	schema                table
	dictionaries, batches []extent
}

type extent struct{ start, end int64 }

func readFooter(file *io.SectionReader) (*footer, error) {
	end := file.Size() - tailBytes
	if end < 0 {
		return nil, errDamaged
	}
	whole := fileSource(file, 0, file.Size())
	tail, err := whole.read(end, tailBytes)
	if err != nil {
		return nil, err
	}
	size := integer(tail, 4, 0)
	if string(tail[4:]) != magic || size < 0 || size > end {
		return nil, errDamaged
	}
	start := end - size
	data, err := whole.read(start, size)
	if err != nil {
		return nil, err
	}
	root := rootOf(data)
	dictionaries, dictionariesEnd := extents(root.vector(footerDictionaries, blockBytes), start)
	batches, batchesEnd := extents(root.vector(footerBatches, blockBytes), start)
	f := &footer{file, root.child(footerSchema), dictionaries, batches}
	if dictionariesEnd < 0 || batchesEnd < 0 || f.schema.absent() || root.broken {
		return nil, errDamaged
	}
	// Only padding and the end marker follow the last message, or in a file without
	// one, the schema. A file that was put after another has all of that one here.
	if unlisted := start - max(dictionariesEnd, batchesEnd); unlisted > size+maxPadding {
		return nil, errors.New("the Arrow file has more than its footer lists; if several files were joined into it, give each by itself")
	}
	return f, nil
}

// maxPadding allows for the magic, a schema and the end marker, each padded to 64 bytes.
const maxPadding = 3 * 64

// extents returns a footer's blocks, and where the last ends. That is -1 unless
// they lie in order before limit, so that no byte is read twice.
func extents(blocks []byte, limit int64) (all []extent, end int64) {
	end = int64(len(magic))
	for block := range slices.Chunk(blocks, blockBytes) {
		start, metadata, body := integer(block, 8, 0), integer(block[8:], 4, 0), integer(block, 8, 2)
		if start < end || start > limit || metadata < 8 || body < 0 || body > limit-start-metadata {
			return nil, -1
		}
		end = start + metadata + body
		all = append(all, extent{start, end})
	}
	return all, end
}

func (f *footer) message(e extent, kind int64) (message, error) {
	m, err := fileSource(f.file, e.start, e.end).next()
	if errors.Is(err, errCutOff) || err == nil && m.kind != kind {
		err = errDamaged
	}
	return m, err
}

// decoder has all the file's dictionaries, with their deltas, for every batch.
func (f *footer) decoder() (*decoder, error) {
	s, err := parseSchema(f.schema)
	if err != nil {
		return nil, err
	}
	d := newDecoder(s, maxBatchBytes)
	for _, e := range f.dictionaries {
		m, err := f.message(e, kindDictionary)
		if err != nil {
			return nil, err
		}
		if d.replaces(m) {
			return nil, errors.New("the Arrow file replaces a dictionary, which only a stream may do")
		}
		if err := d.addDictionary(m); err != nil {
			return nil, err
		}
	}
	return d, nil
}
