package source

import (
	"context"
	"errors"
	"fmt"

	"github.com/gfskit/gfskit/internal/format/text"
	"github.com/gfskit/gfskit/internal/format/value"
	"github.com/gfskit/gfskit/mapreduce/internal/task"
)

// First passes on the first n rows, with all columns, in the order in which a job would number the files. It leaves out
// bad records. It tells warn of those, and of what else a job would.
func (t *Table) First(ctx context.Context, n int64, warn func(string), yield func(value.Row) error) error {
	spec := t.Spec
	spec.Columns, spec.shown = nil, true
	for _, f := range t.Schema {
		spec.Columns = append(spec.Columns, []string{f.Name})
	}
	counted := upTo(n, yield)
	return t.each(ctx, n, warn, func(s split) error { return s.read(t.CSV, newReader(spec, s, counted)) })
}

// FirstLines is [Table.First] for plain text.
func (t *Table) FirstLines(ctx context.Context, n int64, warn func(string), yield func(string) error) error {
	counted := upTo(n, yield)
	return t.each(ctx, n, warn, func(s split) error { return s.inner.Lines(text.Options{Borrowed: true}, counted) })
}

func upTo[T any](n int64, yield func(T) error) func(T) error {
	return func(item T) error {
		if err := yield(item); err != nil {
			return yieldError{err}
		}
		if n--; n == 0 {
			return errEnough
		}
		return nil
	}
}

// A yieldError is no fault of the input, so it is not to name a place there.
type yieldError struct{ error }

// each reads one file after another, until read has had enough.
func (t *Table) each(ctx context.Context, n int64, warn func(string), read func(split) error) error {
	if n == 0 {
		return nil
	}
	for in, err := range t.files.All() {
		if err != nil {
			return err
		}
		file, err := t.files.open(ctx, in)
		if err != nil {
			return err
		}
		err = readWarning(ctx, file, warn, read)
		file.File.Close()
		if own, ok := errors.AsType[yieldError](err); ok {
			return own.error
		} else if err != nil {
			return unlessEnough(err)
		}
	}
	return nil
}

func readWarning(ctx context.Context, file task.Look, warn func(string), read func(split) error) error {
	result, err := look(ctx, file, 0, read)
	for _, warning := range result.Warnings {
		warn(warning)
	}
	switch {
	case result.Skipped > task.MaxLookSkips:
		return fmt.Errorf("there are over %d bad records, such as %s", task.MaxLookSkips, result.BadRecords[0])
	case result.Skipped > 1:
		warn(fmt.Sprintf("left out %d bad records, such as %s", result.Skipped, result.BadRecords[0]))
	case result.Skipped == 1:
		warn("left out a bad record: " + result.BadRecords[0])
	}
	return err
}
