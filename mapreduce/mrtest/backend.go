package mrtest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/schedule"
	"github.com/gfskit/gfskit/mapreduce/internal/submit"
	"github.com/gfskit/gfskit/mapreduce/internal/task"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// A backend stands in for the coordinator and its one worker, for one run.
type backend struct {
	opts    Options
	dir     string // has a directory for each job
	jobs    int
	files   map[string]stored   // by path
	results map[string][]string // the paths of each intermediate result's parts

	committed
	result Result
}

type stored struct {
	name, content string
	resumes       bool // it is the next stretch of a topic
}

func newBackend(opts Options) *backend {
	return &backend{
		opts: opts, files: map[string]stored{}, results: map[string][]string{},
		committed: committed{outputs: map[string]output{}}, result: Result{Partitions: Files{}, SideOutputs: Files{}},
	}
}

// run is given the mode, and the output's path if that needs one.
func (b *backend) run(ctx context.Context, program mapreduce.Program, opts mapreduce.Options) (_ *Result, err error) {
	if b.dir, err = os.MkdirTemp("", "mrtest-"); err != nil {
		return nil, err
	}
	defer os.RemoveAll(b.dir)
	if err := b.addInputs(&opts); err != nil {
		return nil, err
	}
	var stdout strings.Builder
	opts.Stdout, opts.Reducers, opts.TaskMemory = &stdout, b.opts.Reducers, b.opts.TaskMemory
	opts.Encoding, opts.Compression, opts.SkipBadRecords = b.opts.Encoding, b.opts.Compression, b.opts.SkipBadRecords
	if b.opts.KeepBadRecords {
		opts.BadRecords = b.Place(layout.BadRecords)
	}
	if b.result.Report, err = mapreduce.RunOn(ctx, b, program, opts); err != nil {
		return nil, err
	}
	result := b.result
	result.Output = stdout.String()
	return &result, b.showSides(&result)
}

func (b *backend) Begin(context.Context, submit.Request) error { return nil }
func (b *backend) Close() error                                { return nil }

// Place is asked by package mapreduce for the paths of the outputs that have none.
func (b *backend) Place(output string) string { return b.root + "outputs/" + output }

func (b *backend) Run(ctx context.Context, req submit.Request) (outcome submit.Outcome, err error) {
	if err := b.checkRecipe(req); err != nil {
		return outcome, err
	}
	if !b.idle {
		var written []part
		if outcome, written, err = b.execute(ctx, req); err != nil {
			return outcome, err
		}
		b.commitMain(req, written)
	}
	return outcome, b.showMain(&b.result, req.Stdout)
}

func (b *backend) Keep(ctx context.Context, req submit.Request) (submit.Kept, error) {
	outcome, parts, err := b.execute(ctx, req)
	if err != nil {
		return submit.Kept{}, err
	}
	result := "gfs:" + layout.Intermediate("test", b.jobs)
	b.results[result] = []string{}
	for _, p := range parts {
		b.results[result] = append(b.results[result], p.path)
	}
	var badRecords string
	if req.Outputs[len(req.Outputs)-1].Keep {
		badRecords = result + "-" + layout.BadRecords
		for _, p := range b.outputs[layout.BadRecords].parts {
			b.results[badRecords] = append(b.results[badRecords], p.path)
		}
		delete(b.outputs, layout.BadRecords)
	}
	return submit.Kept{
		Outcome: outcome, Path: result, BadRecords: badRecords,
		CopyTo: func(w io.Writer) error {
			if b.results[result] == nil {
				return &fs.PathError{Op: "open", Path: result, Err: fs.ErrNotExist}
			}
			return writeOne(w, req.Outputs[0], parts)
		},
		Remove: func() error {
			delete(b.results, result)
			return nil
		},
	}, nil
}

// execute runs a job, commits all that it writes on the side, and returns the parts of its main output.
func (b *backend) execute(ctx context.Context, req submit.Request) (submit.Outcome, []part, error) {
	b.jobs++
	id := fmt.Sprint("test", b.jobs)
	req.DescribeOutputs(id)
	for _, output := range req.Spec.Program.Outputs {
		output.Compression = "" // a test is shown what lies beneath
	}
	job, err := b.runTasks(ctx, id, req)
	if err != nil {
		return submit.Outcome{}, nil, err
	}
	status, written := job.Totals(), b.written(job, req.Spec.Program)
	b.result.Warnings = append(b.result.Warnings, status.Warnings...)
	if err := b.commitSides(req, written); err != nil {
		return submit.Outcome{}, nil, err
	}
	if req.Cumulative {
		b.state = &state{recipe: req.Recipe, edges: job.Edges(), files: written[stateFiles]}
	}
	return submit.Outcome{Status: status}, written[layout.MainOutput], nil
}

func (b *backend) runTasks(ctx context.Context, id string, req submit.Request) (*schedule.Job, error) {
	splits, err := b.stage(req)
	if err != nil {
		return nil, err
	}
	dir := filepath.Join(b.dir, id)
	if err := os.Mkdir(dir, 0o700); err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)

	scheduler, worker := schedule.New(schedule.Config{}), &pb.Worker{Slots: 1}
	scheduler.Heartbeat(worker)
	job := scheduler.Submit(id, req.Spec, splits)
	for assigned := scheduler.Assigned(worker); len(assigned) > 0; assigned = scheduler.Assigned(worker) {
		for _, attempt := range assigned {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			result := task.Run(ctx, attempt, store{b.files}, dir, req.RunTask)
			if result.Failure != nil {
				return nil, errors.New(result.Failure.Message)
			}
			scheduler.Finish(attempt.Id, result)
			break // Finish has changed what is assigned
		}
	}
	if _, failure := job.Ended(); failure != "" {
		return nil, errors.New(failure)
	}
	return job, nil
}
