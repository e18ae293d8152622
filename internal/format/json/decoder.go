// Package json reads and writes JSON Lines: a value on each line.
//
// A [Decoder] accepts, refuses and produces what encoding/json.Unmarshal does,
// which the tests hold it to by fuzzing. Beyond that it reads what Python writes:
// NaN, Infinity and -Infinity for a float, and 1.0 or 1e3 for an integer.
//
// It is our own because the libraries read neither of those, nor tell when a
// float64 loses an integer's digits, and because decoding is most of a job's time.
// It makes one pass over a line, by a plan that it has made of the Go type.
package json

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"time"
	"unsafe"
)

// padding may surround a value. It has the end-of-file mark of DOS, and the record separator of RFC 7464.
const padding = " \t\r\n\u00a0\x1a\x1e"

// Options say how lines are read.
type Options struct {
	// UseNumber puts a number into an interface as a json.Number, not as a float64.
	UseNumber bool
}

// A Decoder reads lines as values of type T. It is for one goroutine.
type Decoder[T any] struct {
	parser
	root   *target
	record *T
	reuse  bool // of record; not if it has a user's methods, which may keep pointers into it
}

// NewDecoder returns a decoder for any number of lines.
func NewDecoder[T any](opts Options) *Decoder[T] {
	plan := planner{targets: map[targetKey]*target{}}
	root := plan.target(reflect.TypeFor[T](), true)
	return &Decoder[T]{parser: parser{useNumber: opts.UseNumber}, root: root, record: new(T), reuse: !plan.hasMethods}
}

// Decode returns the value of a line, or nil if the line is blank. The pointer is
// valid until the next call. A copy of the value stays valid, and shares no memory with the line.
func (d *Decoder[T]) Decode(line string) (*T, error) {
	if len(line) < 2 || line[0] != '{' || line[len(line)-1] != '}' {
		line = strings.Trim(line, padding)
		switch line {
		case "":
			return nil, nil
		case "null":
			return nil, errors.New("the line is null, not a record")
		}
	}
	if d.reuse {
		var zero T
		*d.record = zero
	} else {
		d.record = new(T)
	}
	d.reset()
	if d.root.read(&d.parser, line, 0, d.root, unsafe.Pointer(d.record)) != len(line) {
		return nil, explain(line, d.cause(line))
	}
	return d.record, nil
}

// Rounded reports whether the last value has, in an interface, a float64 that lacks digits of its integer.
func (d *Decoder[T]) Rounded() bool { return d.rounded }

// cause returns why a line was not read. Malformed text comes before a value that does not fit, wherever they lie.
func (p *parser) cause(line string) error {
	err := p.err
	p.reset()
	if p.skip(line, 0) == len(line) {
		return err
	}
	text := []byte(line)
	for _, i := range p.nonFinite { // blank these, or encoding/json would blame them
		copy(text[i:], `""`+strings.Repeat(" ", len(nonFiniteAt(line, i))-2))
	}
	return json.Unmarshal(text, new(json.RawMessage))
}

func explain(line string, err error) error {
	mismatch, isMismatch := errors.AsType[*json.UnmarshalTypeError](err)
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
