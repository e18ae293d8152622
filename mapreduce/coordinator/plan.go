package coordinator

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/mapreduce/internal/destination"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/schedule"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
	"github.com/gfskit/gfskit/mapreduce/internal/topic"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

const (
	// parallelCalls to the master share its log's syncs.
	parallelCalls = 16
	// bytesPerReducer is the input that justifies another reducer.
	bytesPerReducer = 32 << 20
	// statePartitions leave a cumulative state room to grow, since its first run fixes how many it has.
	statePartitions = 8
	// maxSplits keeps the list of a reducer's inputs within one message.
	maxSplits = 50_000
	// maxChunks bounds the work of making the splits, since a job can name one file many times.
	maxChunks = 1_000_000
)

// plan divides a job's input, and hands its tasks to the scheduler.
func (c *coordinator) plan(j *job) error {
	spec := j.spec
	files, err := c.locate(auth.As(j.ctx, j.user), spec.Inputs)
	if err == nil {
		err = c.spareTopics(j)
	}
	if err == nil {
		err = c.adoptGroup(j)
	}
	if err == nil {
		err = c.adoptReplication(j)
	}
	if j.ctx.Err() != nil {
		return context.Cause(j.ctx)
	} else if err != nil {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	slots := max(c.scheduler.Slots(spec.Platform), 1)
	divide := schedule.Splits
	if len(spec.Shuffles) == 0 {
		divide = schedule.SplitsInOrder
	}
	splits := divide(files, c.fs.ChunkSize(), slots)
	if len(splits) > maxSplits {
		return fmt.Errorf("the input makes %d map tasks, more than the limit of %d", len(splits), maxSplits)
	}
	for i, shuffle := range spec.Shuffles {
		partitions := (schedule.Size(files)+spec.State.GetBytes())/bytesPerReducer + 1
		if i == 0 && spec.Program.Cumulative {
			partitions = max(partitions, statePartitions)
		}
		shuffle.Partitions = cmp.Or(shuffle.Partitions, int32(min(max(partitions, 1), int64(slots))))
	}
	j.tasks = c.scheduler.Submit(j.id, spec, splits)
	c.log.Info("job started", "job", j.id, "name", spec.Name, "maps", len(splits))
	c.notify()
	return nil
}

// spareTopics repeats a check of the client, which a program from before topics does not make.
func (c *coordinator) spareTopics(j *job) error {
	return j.eachOutput(func(_ int, output *pb.Output) error {
		return destination.CheckTopics(auth.As(j.ctx, j.user), c.fs, output.Path)
	})
}

// adoptGroup gives the job's directory the group of the place that the output is
// bound for, so that its files get the one that they would if they were made there.
func (c *coordinator) adoptGroup(j *job) error {
	place, err := destination.Nearest(auth.As(j.ctx, j.user), c.fs, j.spec.Output)
	if err != nil {
		return fmt.Errorf("output gfs:%s: %w", j.spec.Output, search.Cause(err))
	}
	dir, err := c.fs.Stat(j.ctx, layout.Job(j.id))
	if err != nil || dir.Group() == place.Group() {
		return err
	}
	return c.fs.Chown(j.ctx, dir.Path(), "", place.Group())
}

// adoptReplication has the parts written with the number of replicas that they will inherit in
// the end, so that none is made only to be dropped, or is missing when the job has succeeded.
// Of several outputs, the one with the most counts.
func (c *coordinator) adoptReplication(j *job) error {
	ctx := auth.As(j.ctx, j.user)
	wanted := make([]int, len(j.outputs()))
	err := j.eachOutput(func(i int, output *pb.Output) error {
		place, err := destination.Nearest(ctx, c.fs, output.Path)
		if err == nil {
			wanted[i] = place.Replication()
		}
		return err
	})
	if err != nil {
		return err
	}
	dir, err := c.fs.Stat(ctx, layout.Job(j.id))
	if err != nil || dir.Replication() == slices.Max(wanted) {
		return err
	}
	if err := c.fs.MkdirAll(ctx, layout.Attempts(j.id)); err != nil {
		return err
	}
	return c.fs.SetReplication(ctx, layout.Attempts(j.id), slices.Max(wanted))
}

func (c *coordinator) locate(ctx context.Context, inputs []*pb.InputFile) ([]schedule.File, error) {
	stored := map[string]*[]gfs.Chunk{} // a bundle is looked up once
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelCalls)
	for _, input := range inputs {
		if stored[input.Path] != nil {
			continue
		}
		chunks := new([]gfs.Chunk)
		stored[input.Path] = chunks
		group.Go(func() (err error) {
			*chunks, err = c.chunksOf(ctx, input)
			if err != nil {
				return fmt.Errorf("locate %s: %w", input.Name, err)
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	files, total := make([]schedule.File, len(inputs)), 0
	for i, input := range inputs {
		files[i] = schedule.File{Input: input, Chunks: layout.Cut(*stored[input.Path], input)}
		if total += len(files[i].Chunks); total > maxChunks {
			return nil, fmt.Errorf("the input has more than the limit of %d chunks", maxChunks)
		}
	}
	return files, nil
}

// chunksOf locates a job's copy of a file, or of a topic.
func (c *coordinator) chunksOf(ctx context.Context, input *pb.InputFile) ([]gfs.Chunk, error) {
	file, err := c.fs.Open(ctx, input.Path)
	if errors.Is(err, gfs.ErrIsDir) {
		segments, err := topic.Open(ctx, c.fs, input.Path, input.OpenSegment)
		if err != nil {
			return nil, err
		}
		return segments.Chunks()
	} else if err != nil {
		return nil, err
	}
	defer file.Close()
	return file.Chunks(ctx)
}
