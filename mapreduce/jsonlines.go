package mapreduce

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"reflect"
	"strings"
	"time"
)

// ReadJSONLines reads a JSON value from each line, or each record of a record
// file, as [json.Unmarshal] does. The lines are those of [ReadLines], and blank
// ones are passed over. A line that is malformed, is null, or does not fit T is a bad record.
func ReadJSONLines[T any]() Input[T] { return jsonInput[T]{} }

type jsonInput[T any] struct{}

func (jsonInput[T]) Read(t *Task, s *Split, yield func(T) error) error {
	lines := numberedLines{task: t, split: s}
	return lines.each(func(line string) error {
		// With the end-of-file mark of DOS, and the record separator of RFC 7464.
		if line = strings.Trim(line, " \t\r\n\u00a0\x1a\x1e"); line == "" {
			return nil
		}
		if line == "null" {
			return lines.bad(errors.New("the line is null, not a record"))
		}
		var record T
		if err := json.Unmarshal([]byte(line), &record); err != nil {
			return lines.bad(explainJSON(line, err))
		}
		return yield(record)
	})
}

func explainJSON(line string, err error) error {
	var mismatch *json.UnmarshalTypeError
	isMismatch := errors.As(err, &mismatch)
	switch {
	case line == "[" || line == "{" || line[0] == '[' && isMismatch && mismatch.Field == "" && mismatch.Type.Kind() == reflect.Struct:
		return errors.New("it starts a JSON array or an indented document, but JSON Lines has one record on each line; convert it with jq -c")
	case isMismatch && mismatch.Field != "":
		return fmt.Errorf("the field %q is a JSON %.60s, which does not fit the type %s", mismatch.Field, mismatch.Value, mismatch.Type)
	}
	if badTime, ok := errors.AsType[*time.ParseError](err); ok {
		return fmt.Errorf("the time %.60q is not in RFC 3339, like 2024-12-31T23:59:00Z; read other forms into a string", badTime.Value)
	}
	return fmt.Errorf("%.40q is not a JSON record: %w", line, err)
}

// WriteJSONLines writes each record as a line of JSON, as [json.Marshal] does, but without escaping HTML.
func WriteJSONLines[T any]() Output[T] { return jsonOutput[T]{} }

type jsonOutput[T any] struct{}

func (jsonOutput[T]) NewWriter(_ *Task, w io.Writer) (Writer[T], error) {
	return &jsonWriter[T]{w: w}, nil
}

type jsonWriter[T any] struct {
	w    io.Writer
	line strings.Builder
}

func (j *jsonWriter[T]) Write(record T) error {
	// Apart from the write, whose failure may pass.
	j.line.Reset()
	encoder := json.NewEncoder(&j.line)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(&record); err != nil {
		return Permanent(fmt.Errorf("cannot write a record as JSON: %w", err))
	}
	_, err := io.WriteString(j.w, j.line.String())
	return err
}

func (*jsonWriter[T]) Close() error { return nil }
