package mapreduce

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/gfskit/gfskit/mapreduce/internal/submit"
)

// Run runs a program and waits for its output. The executable must have called
// [ServeTasks]. If Run fails or ctx ends, the job is stopped and its files are removed.
func Run(ctx context.Context, program Program, opts Options) (*Report, error) {
	if opts.Every == 0 {
		return RunOn(ctx, &submit.Client{}, program, opts)
	}
	if err := opts.complete(); err != nil {
		return nil, err
	}
	return repeat(ctx, program, opts)
}

// RunOn is one [Run] for package mrtest, whose backend stands in for a cluster.
func RunOn(ctx context.Context, backend submit.Backend, program Program, opts Options) (*Report, error) {
	if err := opts.complete(); err != nil {
		return nil, err
	}
	if err := opts.checkDetach(program); err != nil {
		return nil, err
	}
	report, err := runOnce(ctx, backend, program, opts)
	if err != nil && report.State != succeeded {
		return nil, err
	}
	return report, err
}

// runOnce returns a report whatever happens.
func runOnce(ctx context.Context, backend submit.Backend, program Program, opts Options) (*Report, error) {
	started := time.Now()
	d := &Driver{ctx: ctx, backend: backend, jobs: jobsOf([]Program{program}), opts: opts, total: newReport(), written: map[string]bool{}}
	err := d.drive(program)
	if opts.Detach && err == nil {
		return &Report{JobID: d.total.Job}, nil
	}
	d.total.Seconds = time.Since(started).Round(time.Millisecond).Seconds()
	d.total.end(err, ctx.Err() != nil)
	if opts.ReportFile != "" && (err == nil || d.reportable) {
		err = cmp.Or(err, d.total.write(opts.ReportFile))
	}
	return d.total, err
}

func (d *Driver) drive(program Program) (err error) {
	defer func() { err = cmp.Or(err, d.backend.Close()) }()
	whole := d.opts.request(slices.Sorted(maps.Keys(d.opts.Joins)))
	if p, ok := program.(planner); ok {
		if program, err = d.expand(p, &whole); err != nil {
			return err
		}
	}
	s, ok := program.(*sequence)
	if d.opts.Detach {
		return d.detach(program)
	}
	if !ok {
		_, err := d.Run(program, d.opts)
		return err
	}
	d.opts.inSequence = true
	if err := d.backend.Begin(d.ctx, whole); err != nil {
		return err
	}
	d.reportable = true
	return s.drive(d, d.opts)
}

func (d *Driver) detach(job Program) error {
	client, ok := d.backend.(*submit.Client)
	if !ok {
		return errors.New("a job can be detached only on a cluster")
	}
	req, err := d.request(job, d.opts)
	if err != nil {
		return err
	}
	if d.total.Job, err = client.Detach(d.ctx, req); err != nil || d.total.Job == "" {
		return err
	}
	_, err = fmt.Fprintln(d.opts.Stdout, d.total.Job)
	return err
}

// FindInputs returns the paths of the files and topics that opts.Inputs stand for, as [Run] would find them now.
// Those in the cluster start with "gfs:", and stdin is "-".
func FindInputs(ctx context.Context, opts Options) ([]string, error) {
	opts.SideFiles = nil
	return submit.Find(ctx, opts.request(nil))
}
