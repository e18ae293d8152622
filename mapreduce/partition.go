package mapreduce

import (
	"encoding"
	"errors"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strconv"
	"time"

	"github.com/gfskit/gfskit/internal/format/hive"
)

// PartitionBy writes each record with output, in a directory KEY=VALUE that is named as Hive names
// it. The output may be a PartitionBy itself, whose directories lie within these, up to 10 deep.
// No other Output can wrap a PartitionBy.
//
// V is a string, a bool, an integer, a type with MarshalText, or a pointer to one of those. For a
// time, return the text that you want, such as t.UTC().Format(time.DateOnly). A nil pointer is a
// null, and so is an empty string, as it is to Hive and Spark.
//
// A value must be UTF-8, and its directory's name may have 255 bytes. Any other fails the job,
// or makes a bad record of the one that Map was called for; see [Options.SkipBadRecords].
//
// A task may write 50,000 partitions, in any order and within its memory, and writes one part to each.
// The records of all but the first few wait on the worker's disk, so a Writer may get deep copies. Records
// that cannot be copied, such as Arrow's batches or others with a pointer in an unexported field,
// should come in the order of their partitions, or they make many small parts.
func PartitionBy[T, V any](key string, value func(T) V, output Output[T]) Output[T] {
	text, err := partitionText[V]()
	if value == nil || output == nil {
		err = errors.New("it needs a function and an Output")
	}
	if err != nil {
		err = fmt.Errorf("PartitionBy(%q): %w", key, err)
	}
	inner := partitionsOf(output)
	return partitioned[T]{
		keys:   append([]string{key}, inner.keys...),
		values: append([]func(T) (string, error){func(record T) (string, error) { return text(value(record)) }}, inner.values...),
		format: inner.format,
		err:    errors.Join(err, inner.err),
	}
}

// InputPartition returns the value of the directory called KEY=VALUE above the file that is being
// read, in any format. A null is empty. ok is false if there is no such directory, or no file.
func (t *Task) InputPartition(key string) (value string, ok bool) {
	t.checkNotStored("InputPartition")
	if file := t.attempt.InputName(); file != t.inputName {
		t.inputName, t.inputDirs = file, hive.Directories(file)
	}
	for _, dir := range t.inputDirs {
		if dir.Key == key {
			return dir.Text(), true
		}
	}
	return "", false
}

// partitioned is an Output taken apart into its partitions, of which it may have none, and the format of its files.
type partitioned[T any] struct {
	keys   []string                  // the outermost first
	values []func(T) (string, error) // for each key; errNull for a nil pointer
	format Output[T]
	err    error // of the arguments to PartitionBy
}

func partitionsOf[T any](output Output[T]) partitioned[T] {
	if p, ok := output.(partitioned[T]); ok {
		return p
	}
	return partitioned[T]{format: output}
}

// NewWriter is called only by an Output that hides the partitions from the runner.
func (p partitioned[T]) NewWriter(*Task, io.Writer) (Writer[T], error) {
	return nil, Permanent(fmt.Errorf("PartitionBy(%q) is wrapped by another Output, which can write only one file; put the PartitionBy outside", p.keys[0]))
}

func (p partitioned[T]) check() error {
	if p.err != nil {
		return p.err
	}
	return hive.CheckKeys(p.keys)
}

// appendDir appends the path of a record's partition within the output.
func (p partitioned[T]) appendDir(dir []byte, record T, t *Task) ([]byte, error) {
	for i, key := range p.keys {
		if i > 0 {
			dir = append(dir, '/')
		}
		value, err := p.values[i](record)
		switch {
		case err == nil && value == "":
			t.noteEmptyValue(key)
		case err != nil && !errors.Is(err, errNull):
			return dir, fmt.Errorf("the value of the partition key %s: %w", key, err)
		}
		dir, err = hive.AppendName(dir, key, value)
		if err != nil {
			return dir, err
		}
	}
	return dir, nil
}

func (t *Task) noteEmptyValue(key string) {
	if slices.Contains(t.emptyKeys, key) {
		return
	}
	t.emptyKeys = append(t.emptyKeys, key)
	t.closers = append(t.closers, func() error { // when no input file is named, so that a job says it once
		t.Warn("empty values of the partition key " + key + " were written as nulls, as Hive and Spark write them")
		return nil
	})
}

var errNull = errors.New("no value")

// partitionText returns the function that spells a partition's value.
func partitionText[V any]() (func(V) (string, error), error) {
	var plain any = func(value string) (string, error) { return value, nil }
	if text, ok := plain.(func(V) (string, error)); ok {
		return text, nil
	}
	text, err := reflectText(reflect.TypeFor[V]())
	return func(value V) (string, error) { return text(reflect.ValueOf(&value).Elem()) }, err
}

func reflectText(t reflect.Type) (func(reflect.Value) (string, error), error) {
	switch zero := reflect.Zero(t); {
	case t.Kind() == reflect.Pointer && t.Elem().Kind() != reflect.Pointer:
		text, err := reflectText(t.Elem())
		return func(v reflect.Value) (string, error) {
			if v.IsNil() {
				return "", errNull
			}
			return text(v.Elem())
		}, err
	case t == reflect.TypeFor[time.Time]():
		return nil, errors.New("a time would give each instant a directory; return its day or hour as text, such as t.UTC().Format(time.DateOnly)")
	case reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextMarshaler]()):
		return func(v reflect.Value) (string, error) {
			text, err := v.Addr().Interface().(encoding.TextMarshaler).MarshalText()
			return string(text), err
		}, nil
	case t.Kind() == reflect.String:
		return func(v reflect.Value) (string, error) { return v.String(), nil }, nil
	case t.Kind() == reflect.Bool:
		return func(v reflect.Value) (string, error) { return strconv.FormatBool(v.Bool()), nil }, nil
	case zero.CanInt():
		return func(v reflect.Value) (string, error) { return strconv.FormatInt(v.Int(), 10), nil }, nil
	case zero.CanUint():
		return func(v reflect.Value) (string, error) { return strconv.FormatUint(v.Uint(), 10), nil }, nil
	}
	return nil, fmt.Errorf("its function returns a %v, but must return a string, a bool, an integer, a type with MarshalText, or a pointer to one", t)
}
