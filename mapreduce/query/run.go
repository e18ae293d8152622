package query

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/internal/executable"
	"github.com/gfskit/gfskit/mapreduce/internal/submit"
	"github.com/gfskit/gfskit/mapreduce/query/internal/source"
)

// Program is the job that [Run] submits. The executable must pass it to [mapreduce.ServeTasks].
func Program() mapreduce.Program { return program(new(params)) }

// Run finds the types of the input's fields from a sample, checks the Select against them, and runs it as a job.
// A run that adds to a table keeps the types that the table has.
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
		report, err = s.submit(ctx, p, table, opts, func(p *params) (*mapreduce.Report, error) { return mapreduce.Run(ctx, program(p), opts) })
		return err
	})
	return report, err
}

// submit runs the job, and settles its types anew for as long as other runs change the output's columns under it.
func (s Select) submit(ctx context.Context, p *params, table *source.Table, opts mapreduce.Options, run func(*params) (*mapreduce.Report, error)) (*mapreduce.Report, error) {
	report, err := run(p)
	for looks := 1; looks < maxLooks && errors.Is(err, submit.ErrOtherColumns); looks++ {
		e, cause := s.Format.lookAtOutput(ctx, opts)
		if cause != nil {
			return nil, cause
		}
		if p, _, cause = s.settle(table, e, opts); p == nil {
			return nil, cmp.Or(cause, err)
		}
		report, err = run(p)
	}
	if err != nil || report.Counters["output_records"] == 0 && report.JobID == "" || !p.Adds {
		return report, err
	}
	compiled, err := compile(*p)
	if err == nil {
		p.tellOfColumns(cmp.Or[io.Writer](opts.Stderr, os.Stderr), compiled.columns)
	}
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
		_, err = s.submit(d.Context(), p, table, opts, func(p *params) (*mapreduce.Report, error) {
			current = *p
			return d.Run(job, opts)
		})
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
	e, err := s.Format.lookAtOutput(ctx, *opts)
	if err != nil {
		return nil, nil, err
	}
	if tracks(*opts) {
		overrides.Past = e.fruitless
	}
	table, err := source.Describe(ctx, *opts, overrides)
	if err != nil {
		return nil, nil, err
	}
	p, compiled, err := s.settle(table, e, *opts)
	if p != nil {
		typed := *table
		typed.Schema = p.Input
		*opts, err = typed.Options(compiled.input.Where)
	}
	if p == nil || err != nil {
		table.Close()
		return nil, nil, err
	}
	return p, table, nil
}

// settle chooses the types. It returns nil if an empty input leaves nothing to do.
func (s Select) settle(table *source.Table, e earlier, opts mapreduce.Options) (*params, *plan, error) {
	p := &params{Select: s, Input: table.Schema, Declared: table.Declared}
	if !lasts(opts) {
		compiled, err := compile(*p)
		return unlessFailed(p, compiled, err)
	}
	alwaysHasRow := s.Aggregate != "" && s.GroupBy == ""
	mayRest := table.Empty && !opts.Overwrite && (tracks(opts) || !alwaysHasRow)
	// An empty input tells nothing of the types, so a job would misread any record that arrived meanwhile.
	// With those of earlier runs it goes ahead, since records may have expired unread.
	if mayRest && (!tracks(opts) || !e.hasCheckpoint) {
		return nil, nil, nil
	}
	compiled, err := p.follow(table, e, opts)
	if mayRest && err != nil { // the question has a field that no record has shown yet
		return nil, nil, nil //nolint:nilerr // The next record will tell.
	}
	return unlessFailed(p, compiled, err)
}

func unlessFailed(p *params, compiled *plan, err error) (*params, *plan, error) {
	if err != nil {
		return nil, nil, err
	}
	return p, compiled, nil
}
