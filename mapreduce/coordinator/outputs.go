package coordinator

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/internal/format/compress"
	"github.com/gfskit/gfskit/mapreduce/internal/checkpoint"
	"github.com/gfskit/gfskit/mapreduce/internal/commit"
	"github.com/gfskit/gfskit/mapreduce/internal/destination"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// outputs also describes the one output of a job that lists none. That has no name, and is the whole staged tree.
func (j *job) outputs() []*pb.Output {
	if listed := j.spec.Program.GetOutputs(); len(listed) > 0 {
		return listed
	}
	output := &pb.Output{Path: j.spec.Output}
	if j.spec.Overwrite {
		output.Mode = pb.Output_MODE_OVERWRITE
	}
	return []*pb.Output{output}
}

// items lists what the attempts that count have written.
func (j *job) items() (items []commit.Item) {
	if len(j.spec.Program.Outputs) == 0 {
		suffix := compress.Suffix(j.spec.Program.Compression)
		for i, output := range j.tasks.Outputs() {
			items = append(items, commit.Item{Path: output, Name: layout.Part("", i) + suffix})
		}
		return items
	}
	for _, tree := range j.tasks.Trees() {
		item := commit.Item{Path: tree.Path}
		for _, n := range tree.Files {
			item.Files += int(n)
		}
		items = append(items, item)
	}
	return items
}

// An outputError says which of a job's outputs a failure is about.
type outputError struct {
	path string
	err  error
}

func (e *outputError) Error() string { return fmt.Sprintf("output gfs:%s: %v", e.path, e.err) }
func (e *outputError) Unwrap() error { return e.err }

// eachOutput calls do for all of a job's outputs at once.
func (j *job) eachOutput(do func(i int, output *pb.Output) error) error {
	var group errgroup.Group
	group.SetLimit(parallelCalls)
	for i, output := range j.outputs() {
		group.Go(func() error {
			if err := do(i, output); err != nil {
				return &outputError{output.Path, search.Cause(err)}
			}
			return nil
		})
	}
	return group.Wait()
}

// prepareCommit looks at the outputs' places, and adds to the staged tree what no attempt writes.
func (c *coordinator) prepareCommit(ctx context.Context, j *job) (commit.Job, []access, error) {
	accesses := make([]access, len(j.outputs()))
	job := commit.Job{
		ID: j.id, Holder: c.id, Items: j.items(), Outputs: make([]commit.Output, len(j.outputs())),
		Guards: j.spec.Guards, Checkpoint: j.spec.Checkpoint,
	}
	err := j.eachOutput(func(i int, output *pb.Output) (err error) {
		if job.Outputs[i], err = c.prepareOutput(ctx, j, output); err != nil {
			return err
		}
		accesses[i], err = c.accessFor(ctx, j, output)
		return err
	})
	job.StageFirst = slices.ContainsFunc(accesses, func(a access) bool { return a != access{} })
	if err != nil || !j.spec.Program.Cumulative || !j.spec.Shuffles[0].Ordered {
		return job, accesses, err
	}
	err = checkpoint.Write(ctx, c.fs, checkpoint.Edges(layout.Checkpoint(job.Outputs[0].Staged)), &pb.Bounds{Edges: j.tasks.Edges()})
	if errors.Is(err, fs.ErrExist) { // from an earlier try
		err = nil
	}
	return job, accesses, err
}

func (c *coordinator) prepareOutput(ctx context.Context, j *job, output *pb.Output) (o commit.Output, err error) {
	o = commit.Output{Staged: path.Join(layout.Commit(j.id), output.Name), Path: output.Path, Mode: output.Mode}
	// A topic may have appeared while the job ran.
	if err := destination.CheckTopics(ctx, c.fs, o.Path); err != nil {
		return o, err
	}
	if o.Mode == pb.Output_MODE_BY_STAGE {
		if o.Mode, o.Stage, err = c.modeByStage(ctx, j, output); err != nil {
			return o, err
		}
	}
	if o.Mode == pb.Output_MODE_APPEND || o.Mode == pb.Output_MODE_REPLACE_PARTITIONS {
		// Otherwise each run would put a marker into the trash.
		if marked, err := c.exists(ctx, layout.Success(o.Path)); marked || err != nil {
			return o, err
		}
	}
	return o, c.markSuccess(ctx, o.Staged)
}

func (c *coordinator) modeByStage(ctx context.Context, j *job, output *pb.Output) (pb.Output_Mode, string, error) {
	var first, later bool
	for _, tree := range j.tasks.Trees() {
		if tree.Files[output.Name] > 0 {
			first, later = first || tree.Stage == 0, later || tree.Stage > 0
		}
	}
	if j.spec.Overwrite {
		_, stage, err := commit.ByStage("", first, later)
		return pb.Output_MODE_OVERWRITE, stage, err
	}
	dir, err := c.fs.Stat(ctx, output.Path)
	if errors.Is(err, fs.ErrNotExist) {
		return commit.ByStage("", first, later)
	} else if err != nil {
		return 0, "", err
	}
	return commit.ByStage(dir.Attributes()[commit.StageAttribute], first, later)
}

// markSuccess makes a directory that will be an output, with the file that tells readers that it is whole.
func (c *coordinator) markSuccess(ctx context.Context, staged string) error {
	marker, err := c.fs.Create(ctx, layout.Success(staged))
	if err == nil {
		err = marker.Close()
	}
	if errors.Is(err, fs.ErrExist) {
		return nil
	}
	return err
}

// errOvertaken is no fault of the job. Its client starts another, from what is there now.
var errOvertaken = errors.New("another run has committed to it while this one ran, or it was moved; this one has changed nothing")

// checkGuards fails with errOvertaken if one does not hold.
func (c *coordinator) checkGuards(ctx context.Context, j *job) error {
	for _, guard := range j.spec.Guards {
		var id uint64
		info, err := c.fs.Stat(ctx, guard.Path)
		if err == nil {
			id = info.ID()
		} else if !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		if id != guard.Id {
			return errOvertaken
		}
	}
	return nil
}
