package mapreduce

import (
	"bytes"
	"io"

	"github.com/gfskit/gfskit/internal/format/text"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/task"
	"github.com/gfskit/gfskit/recordio"
)

// An Input is a file format that a job reads. It may build on another: a format
// with a record on each line calls the Read of [ReadLines] and parses what comes.
type Input[T any] interface {
	// Read passes the records that belong to a split to yield, and returns any
	// error of yield at once. Between them a file's splits must give each record
	// once. It is not called for a file of no bytes.
	Read(t *Task, s *Split, yield func(T) error) error
}

// A Split is a range of the bytes of an input file, cut with no regard to its
// records. A format usually takes the records that start in the range. One that
// cannot find them reads the whole file if Start is zero, and otherwise nothing.
//
// A format sees a file without its compression, or the padding of record append.
// Of a file that [Options.BadRecords] wrote, it sees the original records, as splits of their original files.
// A split, and the readers that it returns, are valid until Read returns.
type Split struct {
	// File is the file's name, as the user gave it.
	File string
	// End is the offset after the last byte. A compressed file is one split, from
	// zero to [math.MaxInt64].
	Start, End int64

	split *task.Split
	task  *Task
	kept  *parts[string] // nil unless the job keeps its bad records
}

// Head returns the first 4 KiB of the file, which tell formats apart.
func (s *Split) Head() ([]byte, error) { return bytes.Clone(s.split.Head()), nil }

// Text returns the whole file from its start: the lines that [ReadLines] would
// give, each ended by an LF. It is read on demand, so any split can take a header from it.
func (s *Split) Text() io.Reader { return s.split.Text() }

// Bytes gives random access to the whole file. A compressed one is first unpacked to the worker's disk.
func (s *Split) Bytes() (*io.SectionReader, error) { return s.split.Bytes() }

// AtOffset says where the next record starts, for errors and [Task.Position].
// [ReadLines], [ReadRawLines] and [ReadRecords] do so themselves.
func (s *Split) AtOffset(offset int64) { s.split.Locate(offset, 0) }

// AtLine is like [Split.AtOffset], for a format that counts lines, from 1.
func (s *Split) AtLine(line int64) { s.split.Locate(0, line) }

// AtRow adds to the place that [Split.AtOffset] gave the number of a row in the file, from 1.
func (s *Split) AtRow(row int64) { s.split.LocateRow(row) }

// WrongFormat returns the error for a file that is of another kind altogether,
// given a reason such as "it is not a Parquet file". That fails the job if the
// user named the file, and skips it with a warning if it was found in a
// directory or by a pattern.
func (s *Split) WrongFormat(reason string) error { return &task.WrongKindError{Reason: reason} }

// ReadLines reads the input files as text, and gives each line in UTF-8 without
// its end, which may be LF, CRLF or CR. A line may have up to 64 MiB.
//
// Compressed files, and those in UTF-16, are recognised by their content.
// Unless [Options.Encoding] says otherwise, bytes that are
// not UTF-8 are read as Windows-1252, with a warning.
//
// Record files are recognised too. Each record comes once and is one line: a
// line end at its end is dropped, and any inside it stay.
//
// Lines that were read together share memory, so a Map that keeps a few lines
// of many should clone them.
func ReadLines() Input[string] { return lineInput{} }

// ReadRawLines is like [ReadLines], but a line ends only at LF, and its bytes
// are unchanged unless [Options.Encoding] is set. A record keeps all its line ends.
func ReadRawLines() Input[string] { return lineInput{raw: true} }

type lineInput struct{ raw bool }

func (in lineInput) Read(_ *Task, s *Split, yield func(string) error) error {
	return s.split.Lines(text.Options{Raw: in.raw}, yield)
}

// ReadRecords reads record files, compressed or not, and gives each record of a
// file once, with its ID. Map may keep the data. A file of another kind is an
// error if it was named, and is skipped with a warning if it was found.
func ReadRecords() Input[recordio.Record] { return recordInput{} }

type recordInput struct{}

func (recordInput) Read(_ *Task, s *Split, yield func(recordio.Record) error) error {
	return s.split.Records(func(record recordio.Record) error {
		record.Data = bytes.Clone(record.Data)
		return yield(record)
	})
}

// mapInput calls mapper for each record of a task's input, but leaves the files
// of a join to its reader. E is the type of emit.
func mapInput[In, E any](
	t *Task, input Input[In], mapper func(*Task, In, E) error, emit E, joins map[string]func(*Task, *Split, E) error,
) error {
	if fed, ok := input.(result[In]); ok {
		return fed.read(t, func(record In) error { return t.check(mapper(t, record, emit)) })
	}
	t.Count("input_records", 0)
	kept, err := t.openBadRecords()
	if err != nil {
		return err
	}
	return t.attempt.ReadInput(func(split *task.Split) error {
		s := &Split{File: split.File.Name, Start: split.Start(), End: split.End(), split: split, task: t, kept: kept}
		if split.File.Join == layout.EarlierBadRecords {
			return split.Lines(text.Options{Raw: true}, kept.Write)
		}
		if read := joins[split.File.Join]; read != nil {
			return read(t, s, emit)
		}
		if named, ok := input.(namedInputs[In]); ok {
			t.inFlow, t.inStored = true, split.File.Intermediate
			return mapSplit(t, s, named.FlowInputs()[split.File.Join], mapper, emit)
		}
		return mapSplit(t, s, input, mapper, emit)
	})
}

func mapSplit[In, E any](t *Task, s *Split, input Input[In], mapper func(*Task, In, E) error, emit E) error {
	if t.attempt.Skips() {
		mapper = skipping(s, mapper)
	}
	var records int64
	err := input.Read(t, s, func(record In) error {
		records++
		t.attempt.Step()
		// Through the task, so that a format that drops the error cannot hide it.
		t.fail(mapper(t, record, emit))
		return t.err
	})
	t.Count("input_records", records)
	return t.check(err)
}
