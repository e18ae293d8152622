package mapreduce

import (
	"bufio"

	"github.com/gfskit/gfskit/mapreduce/internal/text"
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
// Lines that were read together share memory, so a Map that keeps a few lines
// of many should clone them.
func ReadLines() Input[string] { return readText(text.Options{}) }

// ReadRawLines is like [ReadLines], but a line ends only at LF, and its bytes
// are unchanged unless [Options.Encoding] is set.
func ReadRawLines() Input[string] { return readText(text.Options{Raw: true}) }

func readText(opts text.Options) Input[string] {
	return Input[string]{read: func(t *Task, yield func(string) error) error {
		return t.attempt.ReadLines(opts, yield)
	}}
}

// ResultOf reads what another job's Reduce emits. The two run as one job, and
// the records pass between them in memory.
func ResultOf[In, K, V, Out any](job *Job[In, K, V, Out]) Input[Out] {
	return Input[Out]{source: job, read: job.runReduce}
}

// An Output is how a job's records are written.
type Output[T any] struct {
	write func(w *bufio.Writer, record T) error
}

// WriteLines writes each record, and an LF after it.
func WriteLines() Output[string] {
	return Output[string]{write: func(w *bufio.Writer, line string) error {
		if _, err := w.WriteString(line); err != nil {
			return err
		}
		return w.WriteByte('\n')
	}}
}
