package result

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/gfskit/gfskit/mapreduce"
)

// A plainOutput writes lines as they are. If the table has a heading, the first is a header.
type plainOutput struct{ spec Spec }

func (o plainOutput) Extension() string { return o.spec.Name.extension() }

func (o plainOutput) NewWriter(t *mapreduce.Task, w io.Writer) (mapreduce.Writer[string], error) {
	lines, err := mapreduce.WriteLines().NewWriter(t, w)
	if o.spec.Heading == "" {
		return lines, err
	}
	return &checkedWriter{Writer: lines, spec: o.spec}, err
}

type checkedWriter struct {
	mapreduce.Writer[string]
	spec    Spec
	started bool
}

func (w *checkedWriter) Write(line string) error {
	if !w.started {
		w.started = true
		if err := w.spec.checkHeading(line); err != nil {
			return err
		}
	}
	return w.Writer.Write(line)
}

// A rowOutput gives the cells of each line to a format of rows.
type rowOutput struct {
	mapreduce.Concatenator
	name      Name
	shape     shape
	newWriter func(*mapreduce.Task, io.Writer) (mapreduce.Writer[[]string], error)
}

func (o rowOutput) Extension() string { return o.name.extension() }

func (o rowOutput) NewWriter(t *mapreduce.Task, w io.Writer) (mapreduce.Writer[string], error) {
	rows, err := o.newWriter(t, w)
	return rowWriter{rows, o.shape}, err
}

type rowWriter struct {
	mapreduce.Writer[[]string]
	shape shape
}

func (w rowWriter) Write(line string) error {
	cells, err := w.shape.cells(line)
	if err != nil {
		return err
	}
	return w.Writer.Write(cells)
}

func (s Spec) separated(t shape) mapreduce.Output[string] {
	rows := mapreduce.WriteCSV[[]string](mapreduce.CSVOptions{
		Separator: rune(s.Name.Separator()[0]), Columns: t.columns, Spreadsheet: s.Name == CSV && !s.ExactCSV,
	})
	return rowOutput{rows.(mapreduce.Concatenator), s.Name, t, rows.NewWriter}
}

type jsonOutput struct{ shape shape }

func (jsonOutput) Extension() string { return JSONL.extension() }

func (o jsonOutput) NewWriter(_ *mapreduce.Task, w io.Writer) (mapreduce.Writer[string], error) {
	return o.writer(w), nil
}

// NewCheck lets --bad-records keep a line that JSON cannot hold.
func (o jsonOutput) NewCheck() func(string) error { return o.writer(io.Discard).Write }

func (o jsonOutput) writer(w io.Writer) *jsonWriter {
	j := &jsonWriter{shape: o.shape, w: w}
	j.strings = json.NewEncoder(&j.line)
	j.strings.SetEscapeHTML(false)
	return j
}

// A jsonWriter keeps the keys in the order of the columns.
type jsonWriter struct {
	shape   shape
	w       io.Writer
	line    bytes.Buffer
	strings *json.Encoder // into line
}

func (j *jsonWriter) Write(line string) error {
	if j.shape.whole && isObject(line) {
		_, err := io.WriteString(j.w, line+"\n")
		return err
	}
	cells, err := j.shape.cells(line)
	if err != nil {
		return err
	}
	j.line.Reset()
	before := byte('{')
	for i, cell := range cells {
		if err := j.add(before, j.shape.columns[i]); err != nil {
			return err
		}
		if before = ','; j.shape.counted && i == len(cells)-1 {
			j.line.WriteString(":" + cell)
		} else if err := j.add(':', cell); err != nil {
			return err
		}
	}
	j.line.WriteString("}\n")
	_, err = j.w.Write(j.line.Bytes())
	return err
}

func (j *jsonWriter) add(before byte, text string) error {
	if !utf8.ValidString(text) {
		return mapreduce.Permanent(fmt.Errorf("%.60q is not UTF-8, so JSON cannot hold it; leave out --raw, or choose another --format", text))
	}
	j.line.WriteByte(before)
	err := j.strings.Encode(text)
	j.line.Truncate(j.line.Len() - len("\n"))
	return err
}

func (*jsonWriter) Close() error { return nil }

// isObject reports whether a line is one of JSON Lines already. A record can have line ends inside.
func isObject(line string) bool {
	return strings.HasPrefix(strings.TrimLeft(line, " \t"), "{") && !strings.Contains(line, "\n") &&
		utf8.ValidString(line) && json.Valid([]byte(line))
}
