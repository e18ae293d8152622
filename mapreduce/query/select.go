// Package query looks at tables, and filters, groups and sorts their rows, with no code for their columns.
// It is what `gfs run select`, `gfs head` and `gfs schema` run; docs/select.md is the guide.
package query

import (
	"context"
	"fmt"
	"io"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/query/internal/source"
)

// A Select is a question about the rows of a job's inputs. Its fields are the flags of
// `gfs run select`, and errors call them so. The zero value copies every row.
//
// A list has commas between its items. An item is a field, such as user.country, or NAME=EXPR.
type Select struct {
	// Columns lists those of the result; by default, all of the input's. It excludes GroupBy and Aggregate.
	Columns string
	// Where keeps the rows for which it is true.
	Where string
	// GroupBy lists the values that make a group. The result has a row for each group.
	GroupBy string
	// Aggregate lists what is computed for each group, or else for all rows together.
	Aggregate string
	// Sort lists what the result is ordered by. A "-" before an item means downwards.
	// Rows that tie stay in the order of the input, and groups in the order of their values.
	Sort string
	// Limit, unless it is nil, keeps only the first rows of the result.
	Limit *int
	// PartitionBy lists the keys of the output's KEY=VALUE directories, the outermost first.
	PartitionBy string

	// Schema lists NAME=TYPE for the fields whose types are not to be inferred.
	Schema string
	// CSV says how to read the inputs that are CSV or TSV, where that is not to be detected.
	CSV    mapreduce.CSVOptions
	Format Format
}

// An Error is a mistake in what was asked, such as a misspelt column. No job has run.
type Error struct {
	// Flag is the one at fault, such as "--where".
	Flag string
	Err  error
}

func (e *Error) Error() string { return e.Flag + ": " + e.Err.Error() }
func (e *Error) Unwrap() error { return e.Err }

func mistake(flag, format string, args ...any) error {
	return &Error{flag, fmt.Errorf(format, args...)}
}

// blame makes an Error of another. Nil stays nil.
func blame(flag string, err error) error {
	if err == nil {
		return nil
	}
	return &Error{flag, err}
}

// Program is the job that [Run] submits. The executable must pass it to [mapreduce.ServeTasks].
func Program() mapreduce.Program { return program(new(params)) }

// Run finds the types of the input's fields from a sample, checks the Select against them, and runs it as a job.
// A run that adds to a table keeps the types that the table has, and a cumulative one those of its first run.
func Run(ctx context.Context, s Select, opts mapreduce.Options) (report *mapreduce.Report, err error) {
	if s.Format, err = s.Format.choose(opts); err != nil {
		return nil, err
	}
	if err := s.check(opts); err != nil {
		return nil, err
	}
	if opts.Every != 0 {
		return mapreduce.Run(ctx, s.repeated(), opts)
	}
	p, table, err := s.prepare(ctx, &opts)
	if err != nil {
		return nil, err
	}
	defer table.Close()
	if p == nil {
		opts.Detach = false // there is no job to leave running
		return mapreduce.Run(ctx, mapreduce.Sequence(func(*mapreduce.Driver, mapreduce.Options) error { return nil }), opts)
	}
	err = s.Format.show(opts.Stdout, func(stdout io.Writer) error {
		opts.Stdout = stdout
		report, err = mapreduce.Run(ctx, program(p), opts)
		return err
	})
	return report, err
}

// repeated looks at the input in each turn until that has records, and then keeps to what it saw.
func (s Select) repeated() mapreduce.Program {
	var settled params
	var settledOpts *mapreduce.Options
	job := program(&settled)
	return mapreduce.Sequence(func(d *mapreduce.Driver, opts mapreduce.Options) error {
		if settledOpts == nil {
			p, table, err := s.prepare(d.Context(), &opts)
			if err != nil {
				return final(err)
			}
			table.Close() // it holds only pipes, which no repeated run reads
			if p == nil {
				return nil
			}
			settled, settledOpts = *p, &opts
		}
		_, err := d.Run(job, *settledOpts)
		return err
	}, job)
}

// prepare returns the job's parameters, and fits opts to them. They are nil for a run
// over what is new whose input is still empty, since that tells nothing of the types.
func (s Select) prepare(ctx context.Context, opts *mapreduce.Options) (_ *params, _ *source.Table, err error) {
	overrides, err := parseOverrides(s.Schema)
	if err != nil {
		return nil, nil, err
	}
	table, err := source.Describe(ctx, *opts, source.Overrides{Types: overrides, CSV: s.CSV})
	if err != nil {
		return nil, nil, err
	}
	defer func() {
		if err != nil {
			table.Close()
		}
	}()
	if table.Empty && (opts.Incremental || opts.Cumulative) && !opts.Overwrite {
		return nil, table, nil
	}
	p := &params{Select: s, Input: table.Schema, Declared: table.Declared}
	if err := p.followEarlierRuns(ctx, *opts); err != nil {
		return nil, nil, err
	}
	compiled, err := compile(*p)
	if err != nil {
		return nil, nil, err
	}
	table.Schema = p.Input
	*opts, err = table.Options(compiled.input.Where)
	return p, table, err
}
