package spill

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"os"

	"github.com/cespare/xxhash/v2"
)

// A Summary describes a finished run.
type Summary struct {
	Digest  uint64   // of the records, in order
	Bytes   int64    // before compression
	Samples [][]byte // starts of keys at even distances, each fit to bound a Range
}

const (
	maxSamples = 64
	// literalBlocks are left uncompressed after one that shrank by less than an eighth.
	literalBlocks = 15
)

// A writer turns records, given in key order, into a run.
type writer struct {
	file    io.Writer
	offset  int64
	records []byte // the block being filled
	encoded []byte
	index   []byte
	blocks  int
	literal int // blocks to go until compression is tried again
	digest  *xxhash.Digest
	bytes   int64
}

func newWriter(file io.Writer) *writer { return &writer{file: file, digest: xxhash.New()} }

// writeRun drains records into a new file.
func writeRun(path string, records Iterator) (Summary, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return Summary{}, err
	}
	w := newWriter(file)
	if err := errors.Join(w.writeAll(records), file.Close()); err != nil {
		return Summary{}, err
	}
	return Summary{Digest: w.digest.Sum64(), Bytes: w.bytes, Samples: w.samples()}, nil
}

func (w *writer) writeAll(records Iterator) error {
	for records.Next() {
		if err := w.add(records.Record()); err != nil {
			return err
		}
	}
	if err := records.Err(); err != nil {
		return err
	}
	return w.finish()
}

func (w *writer) add(key, value []byte) error {
	if len(w.records) == 0 {
		offset := binary.BigEndian.AppendUint64(nil, uint64(w.offset))
		w.index = appendRecord(w.index, key[:min(len(key), MaxBoundSize)], offset)
		w.blocks++
	}
	w.records = appendRecord(w.records, key, value)
	if len(w.records) < blockSize {
		return nil
	}
	return w.flush()
}

func (w *writer) finish() error {
	if err := w.flush(); err != nil {
		return err
	}
	tail := binary.BigEndian.AppendUint64(encodeBlock(w.encoded, w.index), uint64(w.offset))
	_, err := w.file.Write(append(tail, magic...))
	return err
}

func (w *writer) flush() error {
	if len(w.records) == 0 {
		return nil
	}
	_, _ = w.digest.Write(w.records) // cannot fail
	w.bytes += int64(len(w.records))
	if w.literal > 0 {
		w.encoded = literalBlock(w.encoded, w.records)
		w.literal--
	} else if w.encoded = encodeBlock(w.encoded, w.records); len(w.encoded) > len(w.records)/8*7 {
		w.literal = literalBlocks
	}
	w.records = w.records[:0]
	n, err := w.file.Write(w.encoded)
	w.offset += int64(n)
	return err
}

// samples thins out the index, whose keys lie a block apart.
func (w *writer) samples() [][]byte {
	var samples [][]byte
	stride := w.blocks/maxSamples + 1
	for i, rest := 0, w.index; len(rest) > 0; i++ {
		var key []byte
		if key, _, rest = cutRecord(rest); i%stride == 0 {
			samples = append(samples, bytes.Clone(key))
		}
	}
	return samples
}
