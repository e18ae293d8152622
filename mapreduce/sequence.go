package mapreduce

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/submit"
)

// Sequence returns a program that runs jobs one after another or in a loop, on
// one cluster. drive is called once, in the process that runs the program, with
// its options. It may run any of the jobs, which need different names, any
// number of times. The program's [Report] adds theirs up.
func Sequence(drive func(d *Driver, opts Options) error, jobs ...Program) Program {
	return &sequence{drive, jobsOf(jobs)}
}

type sequence struct {
	drive func(*Driver, Options) error
	jobs  []Program
}

var errNotAJob = errors.New("a Sequence cannot take the place of a job")

func (*sequence) name() string         { return "" }
func (*sequence) plan() (*plan, error) { return nil, errNotAJob }
func (*sequence) runTask(*Task) error  { return errNotAJob }

// jobsOf replaces each sequence by its jobs.
func jobsOf(programs []Program) (jobs []Program) {
	for _, p := range programs {
		if s, ok := p.(*sequence); ok {
			jobs = append(jobs, s.jobs...)
		} else {
			jobs = append(jobs, p)
		}
	}
	return jobs
}

// A Driver runs the jobs of a [Sequence], one at a time. It takes the Cluster and
// the ReportFile from the sequence's options, not from a job's.
type Driver struct {
	ctx     context.Context
	backend submit.Backend
	jobs    []Program // that it may run
	opts    Options   // of the whole
	total   *Report

	reportable bool            // the ReportFile is known to be none of the other paths
	stepped    bool            // there are intermediate results
	badRecords []string        // where those of a flow's earlier jobs wait
	written    map[string]bool // the paths of the side outputs and bad records so far
}

// Context ends when the sequence is interrupted.
func (d *Driver) Context() context.Context { return d.ctx }

// Run runs a job that writes to opts.Output, usually the last.
func (d *Driver) Run(job Program, opts Options) (*Report, error) {
	req, err := d.request(job, opts)
	if err != nil {
		return nil, err
	}
	for _, path := range d.badRecords {
		req.Inputs = append(req.Inputs, submit.Arg{Path: path, Join: layout.EarlierBadRecords})
	}
	outcome, err := d.backend.Run(d.ctx, req)
	return d.note(req, outcome, err)
}

// note adds a job to the sequence's report, and returns its own.
func (d *Driver) note(req submit.Request, outcome submit.Outcome, err error) (*Report, error) {
	d.total.add(outcome)
	d.reportable = d.reportable || outcome.Reportable
	if err != nil {
		return nil, err
	}
	for _, output := range req.Outputs[1:] {
		d.written[output.Path] = true
	}
	report := newReport().add(outcome)
	report.Seconds = outcome.Took.Round(time.Millisecond).Seconds()
	return report, nil
}

// Step runs a job whose output stays in the cluster, uncompressed, for later
// jobs. It ignores opts.Output. Its side outputs and bad records commit when it ends.
// Nothing of it lasts to the next run, so it cannot be incremental or cumulative.
func (d *Driver) Step(job Program, opts Options) (*Result, error) {
	if opts.mode().Tracks() {
		return nil, errSteps(opts)
	}
	adds := opts.Append || opts.ReplacePartitions
	opts.Output, opts.Compression, opts.PartExtension, opts.step = "", "", "", true
	opts.Append, opts.ReplacePartitions = false, false
	opts.Overwrite = opts.Overwrite || d.opts.Overwrite // a step that skips all its input must not lead to an empty replacement
	req, err := d.request(job, opts)
	if err != nil {
		return nil, err
	}
	for i := 1; i < len(req.Outputs) && adds; i++ {
		req.Outputs[i].Again = true
	}
	if opts.planned && opts.BadRecords != "" { // a flow commits nothing before its last job
		req.Outputs[1] = submit.Output{Name: layout.BadRecords, Role: req.Outputs[1].Role, Extension: req.Outputs[1].Extension, Keep: true}
	}
	kept, err := d.backend.Keep(d.ctx, req)
	if opts.planned && err == nil { // the user has written no such job, and counts only the last one's output
		delete(kept.Status.Counters, "output_records")
	}
	report, err := d.note(req, kept.Outcome, err)
	if err != nil {
		return nil, err
	}
	d.stepped = true
	if kept.BadRecords != "" && report.Counters["skipped_records"] > 0 {
		d.badRecords = append(d.badRecords, kept.BadRecords)
	}
	return &Result{Path: kept.Path, Report: report, kept: &kept}, nil
}

func errSteps(opts Options) error {
	return fault.Errorf(fault.Invalid, "%s cannot work for a program of several steps, since only a single job can commit its output together with what it has read", opts.modeFlag())
}

func (d *Driver) request(job Program, opts Options) (submit.Request, error) {
	if !slices.Contains(d.jobs, job) {
		return submit.Request{}, fmt.Errorf("the job %q is not among those that were passed to mapreduce.Sequence", job.name())
	}
	if _, ok := job.(planner); ok {
		return submit.Request{}, fmt.Errorf("the flow %q cannot be a job of a Sequence; make the jobs steps of one flow, or run one program after the other", job.name())
	}
	if opts.mode().Tracks() && d.stepped {
		return submit.Request{}, errSteps(opts)
	}
	opts.inherit(d.opts)
	d.placeOutputs(job, &opts)
	req, err := newRequest(job, opts)
	for i := 1; i < len(req.Outputs); i++ {
		req.Outputs[i].Again = d.written[req.Outputs[i].Path]
	}
	_, onCluster := d.backend.(*submit.Client)
	_, isServed := served.Load(job.name())
	// Otherwise each task would run main, and with it the job, again.
	if err == nil && onCluster && !isServed {
		err = fmt.Errorf("main must pass the program %q to mapreduce.ServeTasks before it can be run", job.name())
	}
	return req, err
}

// A Result is the output of a [Driver.Step]. It is removed when the sequence ends.
type Result struct {
	// Path can be a later job's input or join, or if the result has one part, a side
	// file. [Options.Encoding] does not apply to it.
	Path   string
	Report *Report

	kept *submit.Kept
}

// CopyTo writes the result as one file.
func (r *Result) CopyTo(w io.Writer) error { return r.kept.CopyTo(w) }

// Remove frees the result's space early, as a long loop should.
func (r *Result) Remove() error { return r.kept.Remove() }
