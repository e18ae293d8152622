package mrparquet

import (
	"errors"
	"io"
	"iter"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/format/parquet"
	"github.com/gfskit/gfskit/mapreduce"
)

// writerShare of a task's memory is for its writer. The rest is for its input or its merge, and for garbage.
const writerShare = 4

// WriteOptions say how Parquet files are written. The zero value suits most jobs.
type WriteOptions struct {
	// Compression is the pages': "snappy", which is the default, "zstd", "gzip", "lz4"
	// or "none". The job's --compression, if it is given, takes its place.
	Compression string
}

// WriteBatches writes Parquet files: each part is one, and so is a local output. They have
// statistics, dictionaries, and snappy pages with checksums. Whatever the batches' sizes,
// a row group has 1,048,576 rows, or about 32 MiB before compression.
//
// A batch must have the schema's names and types, and is copied when it is emitted. The types
// are those that [ReadBatches] gives, large strings and binaries, and durations. A string must be UTF-8.
//
// Within a [mapreduce.PartitionBy], a column with the name of a key is left out of the files, as Hive and
// Spark leave it. It must be a string, an integer, a bool or a date, and hold the partition's value.
func WriteBatches(schema *arrow.Schema) mapreduce.Output[arrow.Record] {
	return WriteBatchesWith(schema, WriteOptions{})
}

// WriteBatchesWith is [WriteBatches] with options.
func WriteBatchesWith(schema *arrow.Schema, opts WriteOptions) mapreduce.Output[arrow.Record] {
	return output[arrow.Record]{opts: opts, newWriter: func(t *mapreduce.Task, to io.Writer, opts WriteOptions) (mapreduce.Writer[arrow.Record], error) {
		if schema == nil || schema.NumFields() == 0 {
			return nil, mapreduce.Permanent(errors.New("mrparquet.WriteBatches needs a schema with fields"))
		}
		return newFile(t, to, schema, opts)
	}}
}

// An output is what batches and structs have in common.
type output[T any] struct {
	opts      WriteOptions
	newWriter func(*mapreduce.Task, io.Writer, WriteOptions) (mapreduce.Writer[T], error)
	newCheck  func() func(T) error // nil for batches, since a writer cannot take back half of one
}

func (o output[T]) NewCheck() func(T) error {
	if o.newCheck == nil {
		return nil
	}
	return o.newCheck()
}

func (output[T]) Extension() string { return ".parquet" }

func (o output[T]) NewWriter(t *mapreduce.Task, to io.Writer) (mapreduce.Writer[T], error) {
	return o.newWriter(t, to, o.opts)
}

func (o output[T]) Compressed(name string) (mapreduce.Output[T], error) {
	o.opts.Compression = name
	return o, parquet.CheckCompression(name)
}

func (output[T]) Concat(w io.Writer, parts iter.Seq2[*io.SectionReader, error]) error {
	return parquet.Concat(w, parts)
}

func newFile(t *mapreduce.Task, to io.Writer, schema *arrow.Schema, opts WriteOptions) (mapreduce.Writer[arrow.Record], error) {
	options := parquet.WriterOptions{Compression: opts.Compression}
	if t != nil { // a program may write a file outside a job
		options.Memory, options.TempDir = t.Memory()/writerShare, t.TempDir
	}
	w, err := newKeyless(to, schema)
	switch {
	case err != nil:
		return nil, mapreduce.Permanent(err)
	case w == nil:
		return parquet.NewWriter(to, schema, options)
	}
	w.file, err = parquet.NewWriter(to, w.stored, options)
	return w, err
}
