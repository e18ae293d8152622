package mapreduce

import (
	"fmt"
	"io"

	"github.com/gfskit/gfskit/internal/format/json"
	"github.com/gfskit/gfskit/internal/format/table"
	"github.com/gfskit/gfskit/internal/format/text"
)

// ReadJSONLines reads a JSON value from each line, or each record of a record
// file, as [encoding/json.Unmarshal] does. The lines are those of [ReadLines], and blank
// ones are passed over. A line that is malformed, is null, or does not fit T is a bad record.
//
// It also reads what Python writes: NaN, Infinity and -Infinity for a float, and 1.0
// or 1e3 for an integer. In an interface a number is a float64, with a warning if
// that loses digits of an integer; [ReadJSONLinesWith] can keep them.
//
// A field with the tag `partition:"day"` gets the value of the directory called day=VALUE above the file, as
// [ReadCSV] reads a cell. A file with no such directory is an error, unless the tag is `partition:"day,optional"`.
func ReadJSONLines[T any]() Input[T] { return jsonInput[T]{} }

// JSONOptions change how JSON Lines are read.
type JSONOptions struct {
	// UseNumber puts a number into an interface as an [encoding/json.Number], which keeps every digit.
	UseNumber bool
}

// ReadJSONLinesWith is [ReadJSONLines] with options.
func ReadJSONLinesWith[T any](opts JSONOptions) Input[T] { return jsonInput[T]{json.Options(opts)} }

type jsonInput[T any] struct{ opts json.Options }

const roundedWarning = "an integer lost digits as a float64; to keep them, " +
	"read it into an int64 or a json.Number, or use ReadJSONLinesWith(JSONOptions{UseNumber: true})"

func (in jsonInput[T]) Read(t *Task, s *Split, yield func(T) error) error {
	decoder := json.NewDecoder[T](in.opts)
	keys, err := table.NewKeyFields[T](s.File)
	if err != nil {
		return Permanent(err)
	}
	var number int64
	warned := false
	return s.split.Lines(text.Options{Borrowed: true}, func(line string) error {
		number++
		if number == 1 {
			warnOfNearMiss[T](t, line)
		}
		record, err := decoder.Decode(line)
		if keys != nil && record != nil {
			err = keys.Fill(record)
		}
		switch {
		case err != nil:
			s.split.Number(number)
			return s.BadRecord(err)
		case record == nil:
			return nil
		case decoder.Rounded() && !warned:
			t.Warn(roundedWarning)
			warned = true
		}
		return yield(*record)
	})
}

// warnOfNearMiss is needed since CSV and Parquet would match such names, and JSON leaves a zero.
func warnOfNearMiss[T any](t *Task, line string) {
	if key, field := json.NearMiss[T](line); key != "" {
		t.Warn(fmt.Sprintf("the field %s stays zero, since JSON's keys must match but for letter case; give it the tag `json:%q`", field, key))
	}
}

// WriteJSONLines writes each record as a line of JSON, as [encoding/json.Marshal] does, but without escaping HTML.
func WriteJSONLines[T any]() Output[T] { return jsonOutput[T]{} }

type jsonOutput[T any] struct{}

func (jsonOutput[T]) Extension() string { return ".jsonl" }

func (jsonOutput[T]) NewWriter(_ *Task, w io.Writer) (Writer[T], error) {
	return jsonWriter[T]{w, json.NewEncoder[T]()}, nil
}

func (jsonOutput[T]) NewCheck() func(T) error {
	return jsonWriter[T]{io.Discard, json.NewEncoder[T]()}.Write
}

type jsonWriter[T any] struct {
	w       io.Writer
	encoder *json.Encoder[T]
}

func (j jsonWriter[T]) Write(record T) error {
	line, err := j.encoder.Encode(record)
	if err != nil {
		return Permanent(fmt.Errorf("cannot write a record as JSON: %w", err))
	}
	_, err = j.w.Write(line)
	return err
}

func (jsonWriter[T]) Close() error { return nil }
