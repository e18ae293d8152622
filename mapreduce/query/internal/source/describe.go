package source

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/gfskit/gfskit/internal/format/value"
	"github.com/gfskit/gfskit/internal/printable"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
)

// A Table is an input whose columns have been found. It must be closed.
type Table struct {
	// Spec has the Schema, which is empty if nothing tells of any column. It reads no field yet.
	Spec
	// Seen has the types that the JSON and CSV of the sample show, with Null where they have no value, and without overrides.
	Seen value.Schema
	// Keys are the columns that directories called KEY=VALUE give, the outermost first.
	Keys []string
	// Plain says that the sample has lines of text, and nothing that is evidently a table.
	Plain bool
	// Empty says that the input has no record, good or bad. It may still have columns.
	Empty bool
	// Failure is the first of any file in the sample, or its first bad record.
	Failure error
	// Warnings are about the sample. A job gives its own.
	Warnings []string

	files      *files
	nestedKeys map[string]bool // those that one path has twice
}

// Describe finds the columns of opts.Inputs from a bounded sample, without a job. The sample is of
// all partitions that opts.Partitions choose, so that a type does not depend on what a query asks for.
// A file that cannot be read is left for the job to report, unless no other has any column.
func Describe(ctx context.Context, opts mapreduce.Options, overrides Overrides) (*Table, error) {
	t, err := DescribeFirst(ctx, opts, overrides, 0)
	if err == nil && len(t.Schema) == 0 && t.Failure != nil && opts.SkipBadRecords == 0 && opts.BadRecords == "" {
		t.Close()
		return nil, t.Failure
	}
	return t, err
}

// DescribeFirst adds the first rows to the sample, for [Table.First]. It accepts any plain text.
func DescribeFirst(ctx context.Context, opts mapreduce.Options, overrides Overrides, rows int64) (_ *Table, err error) {
	files, err := findFiles(ctx, opts)
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			files.close()
		}
	}()
	tracks := opts.Incremental || opts.Cumulative
	chosen, err := files.Spread(sampleFiles)
	if err != nil && (!tracks || !errors.Is(err, search.ErrNoMatch)) { // the files of earlier runs may be gone
		_, advised := mapreduce.FindInputs(ctx, opts)
		return nil, cmp.Or(advised, err)
	}
	s := &sample{ctx: ctx, files: files, csv: overrides.CSV, past: overrides.Past, grows: tracks || opts.Append || opts.ReplacePartitions}
	s.take(s.withoutRead(chosen), rows)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	seen := s.text.Schema() // before it is told that there is more
	t := &Table{Seen: seen, Spec: Spec{Schema: s.schema(), CSV: overrides.CSV}, Plain: s.lines && !s.evident, Warnings: s.warnings, files: files, Failure: s.failure}
	if len(t.Schema) == 0 && s.failure != nil && !t.Plain {
		return nil, s.failure
	}
	t.Empty = s.rows == 0 && !s.more && s.failure == nil
	own := slices.Clone(t.Schema)
	t.addKeys(s.tables)
	for _, f := range overrides.Types {
		if t.declare(f) && !s.more && !s.grows && len(own) > 0 {
			t.warn("the input has no column %s, so --schema adds one that is always null", f.Name)
		}
	}
	if s.stranger != "" && !t.Plain {
		t.warn(strangerWarning, s.stranger)
	}
	if len(s.tables) > 0 && !s.tables[0].IsStream() {
		t.warnOfHidden(ctx, s.tables[0], own)
	}
	return t, nil
}

const strangerWarning = "%s shares no column with the other files; a file without a header needs a run of its own, with --no-header"

// warn is for what only the sample shows, so that no job will tell of it.
func (t *Table) warn(format string, args ...any) {
	fmt.Fprintln(t.files.opts.Stderr, "warning:", printable.Line(fmt.Sprintf(format, args...)))
}

// Options returns those to run a job with, and is called once. They give the job all of any
// stream that the sample was taken from, and spare it the partitions in which no row meets where.
func (t *Table) Options(where []Condition) (mapreduce.Options, error) {
	opts := t.files.opts
	opts.Partitions = slices.Concat(opts.Partitions, t.hints(where))
	opts.Inputs = slices.Clone(opts.Inputs)
	for i, path := range opts.Inputs {
		name := search.LocalPath(path)
		s := t.files.streams[name]
		switch {
		case s == nil:
		case name == search.Stdio:
			opts.Stdin = s.handOn()
		default: // a job can be given a pipe only by its name, and would miss its start
			if err := s.fill(unknownSize); err != nil {
				return opts, search.PathError("input", name, err)
			}
			opts.Inputs[i] = s.spool.Name()
		}
	}
	return opts, nil
}

// Close comes after the job.
func (t *Table) Close() { t.files.close() }
