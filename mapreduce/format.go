package mapreduce

import (
	"bufio"
	"bytes"

	"github.com/gfskit/gfskit/mapreduce/internal/text"
	"github.com/gfskit/gfskit/recordio"
)

// An Input is where a job's records come from.
type Input[T any] struct {
	source chain // nil if the records come from files
	read   func(t *Task, yield func(T) error) error
}

// ReadLines reads the input files as text, and gives each line in UTF-8 without
// its end, which may be LF, CRLF or CR. A line may have up to 64 MiB.
//
// Files compressed with gzip, zstd or bzip2, and those in UTF-16, are recognised
// by their content. Unless [Options.Encoding] says otherwise, bytes that are
// not UTF-8 are read as Windows-1252, with a warning.
//
// Record files are recognised too. Each record comes once and is one line: a
// line end at its end is dropped, and any inside it stay.
//
// Lines that were read together share memory, so a Map that keeps a few lines
// of many should clone them.
func ReadLines() Input[string] { return readText(text.Options{}) }

// ReadRawLines is like [ReadLines], but a line ends only at LF, and its bytes
// are unchanged unless [Options.Encoding] is set. A record keeps all its line ends.
func ReadRawLines() Input[string] { return readText(text.Options{Raw: true}) }

func readText(opts text.Options) Input[string] {
	return Input[string]{read: func(t *Task, yield func(string) error) error {
		return t.attempt.ReadLines(opts, yield)
	}}
}

// ReadRecords reads record files, compressed or not, and gives each record of a
// file once, with its ID. Map may keep the data. A file of another kind is an
// error if it was named, and is skipped with a warning if it was found.
func ReadRecords() Input[recordio.Record] {
	return Input[recordio.Record]{read: func(t *Task, yield func(recordio.Record) error) error {
		return t.attempt.ReadRecords(func(record recordio.Record) error {
			record.Data = bytes.Clone(record.Data)
			return yield(record)
		})
	}}
}

// ResultOf reads what another job's Reduce emits. The two run as one job, and
// the records pass between them in memory.
func ResultOf[In, K, V, Out any](job *Job[In, K, V, Out]) Input[Out] {
	return Input[Out]{source: job, read: job.runReduce}
}

// An Output is how a job's records are written.
type Output[T any] struct {
	// open starts a part, and finish ends it. Parts are concatenated for a local output.
	open func(w *bufio.Writer) (write func(T) error, finish func() error)
}

// WriteLines writes each record, and an LF after it.
func WriteLines() Output[string] {
	return Output[string]{open: func(w *bufio.Writer) (func(string) error, func() error) {
		return func(line string) error {
			if _, err := w.WriteString(line); err != nil {
				return err
			}
			return w.WriteByte('\n')
		}, w.Flush
	}}
}

// WriteRecords writes record files, which package recordio reads. Each part has
// a new producer, so the parts together are a record file too. A record may have
// up to 64 MiB less 72 bytes, and is copied when it is emitted.
func WriteRecords() Output[[]byte] {
	return Output[[]byte]{open: func(w *bufio.Writer) (func([]byte) error, func() error) {
		records := recordio.NewWriter(w, recordio.WriterConfig{})
		return records.Add, records.Flush
	}}
}
