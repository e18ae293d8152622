package recordio

import (
	"cmp"
	"io"

	"github.com/gfskit/gfskit/internal/block"
)

// WriterConfig tunes a [Writer]. The zero value will do.
type WriterConfig struct {
	// BatchBytes is the size at which a block is full. The default is 1 MiB.
	BatchBytes int
	// Uncompressed turns snappy off. Otherwise it is used where it helps.
	Uncompressed bool
}

// Writer writes records to any stream, as a new producer. It is for one goroutine.
type Writer struct {
	w          io.Writer
	batchBytes int
	encoder    block.Encoder
	batch      block.Batch
	err        error // the first
}

// NewWriter returns a writer. Call Flush after the last record.
func NewWriter(w io.Writer, cfg WriterConfig) *Writer {
	return &Writer{
		w: w, batchBytes: min(cmp.Or(cfg.BatchBytes, defaultBatchBytes), block.MaxBytes),
		encoder: block.Encoder{Producer: randomProducer(), Compress: !cfg.Uncompressed},
	}
}

// Add buffers a copy of a record. One of more than 64 MiB less 72 bytes is
// refused with gfs.ErrTooLarge; any other error is final.
func (w *Writer) Add(record []byte) error {
	if err := checkSize(record, block.MaxBytes-block.Overhead); err != nil {
		return err
	}
	if !w.batch.Fits(len(record), w.batchBytes) {
		w.err = w.Flush()
	}
	if w.err == nil {
		w.batch.Add(record)
	}
	return w.err
}

// Flush writes the buffered records as one block, in one Write.
func (w *Writer) Flush() error {
	if w.err == nil && w.batch.Count > 0 {
		_, w.err = w.w.Write(w.encoder.Encode(w.batch))
		w.batch = following(w.batch, w.batch.Data)
	}
	return w.err
}

// following returns the empty batch that comes after b.
func following(b block.Batch, buffer []byte) block.Batch {
	return block.Batch{First: b.Next(), Data: buffer[:0]}
}
