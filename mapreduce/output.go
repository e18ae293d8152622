package mapreduce

import (
	"bufio"
	"fmt"
	"io"
	"iter"

	"github.com/gfskit/gfskit/mapreduce/internal/submit"
	"github.com/gfskit/gfskit/recordio"
)

// An Output is a file format that a job writes. Each task of the last stage writes one
// part, which is a whole file. It does so even if it has no records, unless the run adds to a table.
// An Output with a method Extension() string, which returns the likes of ".csv", names such parts.
// With [PartitionBy], a task writes a part to each partition that it has records for.
//
// For a local output or stdout, the parts' bytes are put one after another. A
// format with a header or footer must be a [Concatenator] too.
type Output[T any] interface {
	// NewWriter starts a part. w is buffered, and compresses if the user
	// asked for that, unless the Output is a [Compressor].
	NewWriter(t *Task, w io.Writer) (Writer[T], error)
}

// A Writer writes the records of one part.
type Writer[T any] interface {
	// Write must copy whatever it keeps of the record.
	Write(record T) error
	// Close ends the part. It is not called in a task that has failed.
	Close() error
}

// A Concatenator is an [Output] that knows how to make one file of its parts.
type Concatenator interface {
	// Concat runs in the program that submitted the job, if there are two parts or
	// more. They come in order and as a Writer wrote them, each valid until the next.
	Concat(w io.Writer, parts iter.Seq2[*io.SectionReader, error]) error
}

// A Compressor is an [Output] whose format compresses within itself, as Parquet does
// with its pages. If [Options.Compression] is set, the runner writes with the Output that
// Compressed returns, leaves the bytes as they are, and adds no suffix to the names of parts.
type Compressor[T any] interface {
	// Compressed takes "gzip", "zstd" or "none". It is called before the job
	// starts, where an error refuses the job, and again in each task that writes.
	Compressed(name string) (Output[T], error)
}

// withCompression returns the Output that writes with a compression, and whether it does that itself.
func withCompression[T any](output Output[T], name string) (_ Output[T], itself bool, _ error) {
	compressor, ok := output.(Compressor[T])
	if !ok || name == "" {
		return output, false, nil
	}
	output, err := compressor.Compressed(name)
	if err != nil {
		return nil, false, fmt.Errorf("the job's Output cannot have the compression %s: %w", name, err)
	}
	return output, true, nil
}

// A plannedOutput is what the submitter needs to know of an Output.
type plannedOutput struct {
	name string   // of a side output
	keys []string // of its partitions, the outermost first
	// format is [withCompression] without the type.
	format func(compression string) (plannedFormat, error)
}

type plannedFormat struct {
	extension  string
	compresses bool
	concat     submit.ConcatFunc
	fitsBeside func(part *io.SectionReader) error
}

func planOutput[T any](name string, output Output[T]) plannedOutput {
	p := partitionsOf(output)
	return plannedOutput{name: name, keys: p.keys, format: func(compression string) (format plannedFormat, err error) {
		compressed, itself, err := withCompression(p.format, compression)
		format.compresses = itself
		if named, ok := compressed.(interface{ Extension() string }); ok {
			format.extension = named.Extension()
		}
		if typed, ok := compressed.(interface{ FitsBeside(*io.SectionReader) error }); ok {
			format.fitsBeside = typed.FitsBeside
		}
		if c, ok := compressed.(Concatenator); ok {
			format.concat = c.Concat
		}
		return format, err
	}}
}

// WriteLines writes each record, and an LF after it.
func WriteLines() Output[string] { return lineOutput{} }

type lineOutput struct{}

func (lineOutput) Extension() string { return ".txt" }

func (lineOutput) NewWriter(_ *Task, w io.Writer) (Writer[string], error) {
	return lineWriter{bufio.NewWriter(w)}, nil
}

type lineWriter struct{ w *bufio.Writer }

func (l lineWriter) Write(line string) error {
	if _, err := l.w.WriteString(line); err != nil {
		return err
	}
	return l.w.WriteByte('\n')
}

func (l lineWriter) Close() error { return l.w.Flush() }

// WriteRecords writes record files, which package recordio reads. Each part has
// a new producer, so the parts together are a record file too. A record may have
// up to 64 MiB less 72 bytes, and is copied when it is emitted.
func WriteRecords() Output[[]byte] { return recordOutput{} }

type recordOutput struct{}

func (recordOutput) Extension() string { return ".rec" }

func (recordOutput) NewWriter(_ *Task, w io.Writer) (Writer[[]byte], error) {
	return recordWriter{recordio.NewWriter(w, recordio.WriterConfig{})}, nil
}

type recordWriter struct{ w *recordio.Writer }

func (r recordWriter) Write(record []byte) error { return r.w.Add(record) }
func (r recordWriter) Close() error              { return r.w.Flush() }
