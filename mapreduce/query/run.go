package query

import (
	"cmp"
	"context"
	"errors"
	"io"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/internal/executable"
	"github.com/gfskit/gfskit/mapreduce/query/internal/source"
)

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
	go executable.Digest() //nolint:errcheck // It overlaps with the sample; the runner asks again.
	p, table, err := s.prepare(ctx, &opts)
	if err != nil && opts.ReportFile == "" {
		return nil, err
	}
	if p == nil {
		return endWithoutJob(ctx, opts, err)
	}
	defer table.Close()
	err = s.Format.show(opts.Stdout, func(stdout io.Writer) error {
		opts.Stdout = stdout
		report, err = mapreduce.Run(ctx, program(p), opts)
		return err
	})
	return report, err
}

// endWithoutJob has the runner check the options, and write the report of a run that ends as outcome says.
func endWithoutJob(ctx context.Context, opts mapreduce.Options, outcome error) (*mapreduce.Report, error) {
	opts.Detach = false // there is nothing to leave running
	report, err := mapreduce.Run(ctx, mapreduce.Sequence(func(*mapreduce.Driver, mapreduce.Options) error { return outcome }), opts)
	return report, cmp.Or(outcome, err)
}

// repeated looks at the input in each turn, as a run by itself would, so a table gains the fields that appear.
func (s Select) repeated() mapreduce.Program {
	var current params
	job := program(&current)
	return mapreduce.Sequence(func(d *mapreduce.Driver, opts mapreduce.Options) error {
		p, table, err := s.prepare(d.Context(), &opts)
		if errors.As(err, new(*Error)) {
			return mapreduce.Permanent(err)
		} else if p == nil {
			return err
		}
		defer table.Close()
		current = *p
		_, err = d.Run(job, opts)
		return err
	}, job)
}

// prepare returns the job's parameters and the table to close after it, and fits opts to them.
// Both are nil if an empty input leaves nothing to do.
func (s Select) prepare(ctx context.Context, opts *mapreduce.Options) (*params, *source.Table, error) {
	overrides, err := s.Hints.overrides()
	if err != nil {
		return nil, nil, err
	}
	table, err := source.Describe(ctx, *opts, overrides)
	if err != nil {
		return nil, nil, err
	}
	p, err := s.fit(ctx, table, opts)
	if p == nil {
		table.Close()
		return nil, nil, err
	}
	return p, table, nil
}

func (s Select) fit(ctx context.Context, table *source.Table, opts *mapreduce.Options) (*params, error) {
	// An empty input tells nothing of the types, so a job would misread any record that arrived meanwhile.
	alwaysHasRow := s.Aggregate != "" && s.GroupBy == ""
	if table.Empty && continues(*opts) && (opts.Incremental || opts.Cumulative || !alwaysHasRow) {
		return nil, nil
	}
	p := &params{Select: s, Input: table.Schema, Declared: table.Declared}
	if err := p.followEarlierRuns(ctx, *opts); err != nil {
		return nil, err
	}
	compiled, err := compile(*p)
	if err != nil {
		return nil, err
	}
	table.Schema = p.Input
	if *opts, err = table.Options(compiled.input.Where); err != nil {
		return nil, err
	}
	return p, nil
}
