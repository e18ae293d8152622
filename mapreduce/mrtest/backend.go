package mrtest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/schedule"
	"github.com/gfskit/gfskit/mapreduce/internal/submit"
	"github.com/gfskit/gfskit/mapreduce/internal/task"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// A backend stands in for the coordinator and its one worker.
type backend struct {
	opts    Options
	dir     string // has a directory for each job
	jobs    int
	files   map[string]stored   // by path
	results map[string][]string // the paths of each intermediate result's parts

	parts, warnings []string
}

type stored struct{ name, content string }

func (b *backend) Begin(context.Context, submit.Request) error { return nil }
func (b *backend) Close() error                                { return nil }

func (b *backend) Run(ctx context.Context, req submit.Request) (submit.Outcome, error) {
	status, parts, err := b.execute(ctx, req)
	if err != nil {
		return submit.Outcome{}, err
	}
	b.parts = nil
	for _, path := range parts {
		b.parts = append(b.parts, b.files[path].content)
	}
	return submit.Outcome{Status: status}, b.copyOut(req, parts, req.Stdout)
}

func (b *backend) Keep(ctx context.Context, req submit.Request) (submit.Kept, error) {
	status, parts, err := b.execute(ctx, req)
	if err != nil {
		return submit.Kept{}, err
	}
	path := "gfs:" + layout.Intermediate("test", b.jobs)
	b.results[path] = parts
	return submit.Kept{
		Outcome: submit.Outcome{Status: status}, Path: path,
		CopyTo: func(w io.Writer) error {
			if b.results[path] == nil {
				return &fs.PathError{Op: "open", Path: path, Err: fs.ErrNotExist}
			}
			return b.copyOut(req, parts, w)
		},
		Remove: func() error {
			delete(b.results, path)
			return nil
		},
	}, nil
}

func (b *backend) copyOut(req submit.Request, parts []string, w io.Writer) error {
	return req.Outputs[0].WriteOne(w, len(parts), func(i int) (submit.Part, error) { return file(b.files[parts[i]].content), nil })
}

// execute returns the paths of the job's parts.
func (b *backend) execute(ctx context.Context, req submit.Request) (*pb.JobStatus, []string, error) {
	splits, err := b.stage(req)
	if err != nil {
		return nil, nil, err
	}
	b.jobs++
	id := fmt.Sprint("test", b.jobs)
	req.DescribeOutputs(id)
	dir := filepath.Join(b.dir, id)
	if err := os.Mkdir(dir, 0o700); err != nil {
		return nil, nil, err
	}
	defer os.RemoveAll(dir)

	scheduler, worker := schedule.New(schedule.Config{}), &pb.Worker{Slots: 1}
	scheduler.Heartbeat(worker)
	job := scheduler.Submit(id, req.Spec, splits)
	for assigned := scheduler.Assigned(worker); len(assigned) > 0; assigned = scheduler.Assigned(worker) {
		for _, attempt := range assigned {
			if err := ctx.Err(); err != nil {
				return nil, nil, err
			}
			result := task.Run(ctx, attempt, store{b.files}, dir, req.RunTask)
			if result.Failure != nil {
				return nil, nil, errors.New(result.Failure.Message)
			}
			scheduler.Finish(attempt.Id, result)
			break // Finish has changed what is assigned
		}
	}
	if _, failure := job.Ended(); failure != "" {
		return nil, nil, errors.New(failure)
	}
	status := job.Totals()
	b.warnings = append(b.warnings, status.Warnings...)
	return status, job.Outputs(), nil
}

// stage completes the job's description, and divides its input.
func (b *backend) stage(req submit.Request) (splits []schedule.Split, err error) {
	spec := req.Spec
	for _, shuffle := range spec.Shuffles {
		shuffle.Partitions = cmp.Or(shuffle.Partitions, 1)
	}
	spec.Program.SideFiles = map[string]string{}
	for name, path := range req.SideFiles {
		found, err := b.find(path)
		if err != nil {
			return nil, err
		}
		if len(found) != 1 {
			return nil, fmt.Errorf("side file %s: it must be one file, not %d", path, len(found))
		}
		spec.Program.SideFiles[name] = found[0]
	}
	for _, arg := range req.Inputs {
		found, err := b.find(arg.Path)
		if err != nil {
			return nil, err
		}
		_, intermediate := b.results[arg.Path]
		for _, path := range found {
			input := &pb.InputFile{
				Path: path, Name: b.files[path].name, Explicit: !b.opts.InDirectory && !intermediate,
				Join: arg.Join, Index: int32(len(spec.Inputs)), Intermediate: intermediate,
			}
			spec.Inputs = append(spec.Inputs, input)
			splits = append(splits, b.divide(input)...)
		}
	}
	return splits, nil
}

func (b *backend) find(path string) ([]string, error) {
	if parts, ok := b.results[path]; ok {
		return parts, nil
	}
	if _, ok := b.files[path]; !ok {
		return nil, &fs.PathError{Op: "input", Path: path, Err: fs.ErrNotExist}
	}
	return []string{path}, nil
}

func (b *backend) divide(input *pb.InputFile) (splits []schedule.Split) {
	size := int64(len(b.files[input.Path].content))
	step := cmp.Or(max(b.opts.SplitBytes, 0), size)
	for offset := int64(0); offset < size; offset += step {
		segment := &pb.Segment{File: input, Offset: offset, Length: min(step, size-offset), FileLength: size}
		splits = append(splits, schedule.Split{Segments: []*pb.Segment{segment}})
	}
	return splits
}
