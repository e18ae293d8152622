package sink

import (
	"fmt"
	"io"
	"unicode/utf8"

	"github.com/gfskit/gfskit/internal/format/value"
	"github.com/gfskit/gfskit/mapreduce"
)

// A jsonOutput writes an object on a line for each row, with the keys in the order of the columns.
type jsonOutput struct {
	schema value.Schema
	keys   [][]byte // each with what comes before and after it
}

func newJSON(schema value.Schema) (mapreduce.Output[value.Row], error) {
	o := jsonOutput{schema: schema}
	for i, f := range schema {
		if !utf8.ValidString(f.Name) {
			return nil, fmt.Errorf("the name of the column %q is not UTF-8, so JSON cannot hold it", f.Name)
		}
		var key []byte
		if i > 0 {
			key = append(key, ',')
		}
		o.keys = append(o.keys, append(value.AppendJSON(key, value.OfText(f.Name), value.Type{Kind: value.Text}), ':'))
	}
	return o, checkNames(JSONL, schema)
}

func (jsonOutput) Extension() string { return ".jsonl" }

func (o jsonOutput) NewWriter(_ *mapreduce.Task, w io.Writer) (mapreduce.Writer[value.Row], error) {
	return &jsonWriter{jsonOutput: o, out: w}, nil
}

func (o jsonOutput) NewCheck() func(value.Row) error { return o.check }

// check refuses what [value.AppendJSON] would change.
func (o jsonOutput) check(row value.Row) error {
	for i, f := range o.schema {
		if text, found := findInvalid(row[i]); found {
			return mapreduce.Permanent(fmt.Errorf("the column %q has %.60q, which is not UTF-8, so JSON cannot hold it", f.Name, text))
		}
	}
	return nil
}

func findInvalid(v value.Value) (text string, found bool) {
	switch v.Kind() {
	case value.Text, value.JSON:
		return v.Text(), !utf8.ValidString(v.Text())
	case value.List, value.Struct:
		for _, item := range v.Items() {
			if text, found := findInvalid(item); found {
				return text, true
			}
		}
	}
	return "", false
}

type jsonWriter struct {
	jsonOutput
	out  io.Writer
	line []byte // scratch
}

func (w *jsonWriter) Write(row value.Row) error {
	if err := w.check(row); err != nil {
		return err
	}
	w.line = append(w.line[:0], '{')
	for i, key := range w.keys {
		w.line = value.AppendJSON(append(w.line, key...), row[i], w.schema[i].Type)
	}
	w.line = append(w.line, "}\n"...)
	_, err := w.out.Write(w.line)
	return err
}

func (*jsonWriter) Close() error { return nil }
