package coordinator

import (
	"context"
	"errors"
	"fmt"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/mapreduce/internal/destination"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/schedule"
	"github.com/gfskit/gfskit/mapreduce/internal/topic"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

const (
	// parallelCalls to the master share its log's syncs.
	parallelCalls = 16
	// bytesPerReducer is the input that justifies another reducer.
	bytesPerReducer = 32 << 20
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
	for _, shuffle := range spec.Shuffles {
		if shuffle.Partitions == 0 {
			shuffle.Partitions = int32(min(schedule.Size(files)/bytesPerReducer+1, int64(slots)))
		}
	}
	j.tasks = c.scheduler.Submit(j.id, spec, splits)
	c.log.Info("job started", "job", j.id, "name", spec.Name, "maps", len(splits))
	c.notify()
	return nil
}

// spareTopics repeats a check of the client, which a program from before topics does not make.
func (c *coordinator) spareTopics(j *job) error {
	if err := destination.CheckTopics(auth.As(j.ctx, j.user), c.fs, j.spec.Output); err != nil {
		return fmt.Errorf("output gfs:%s: %w", j.spec.Output, cause(err))
	}
	return nil
}

// adoptGroup gives the job's directory the group of the place that the output is
// bound for, so that its files get the one that they would if they were made there.
func (c *coordinator) adoptGroup(j *job) error {
	place, err := destination.Nearest(auth.As(j.ctx, j.user), c.fs, j.spec.Output)
	if err != nil {
		return fmt.Errorf("output gfs:%s: %w", j.spec.Output, cause(err))
	}
	dir, err := c.fs.Stat(j.ctx, layout.Job(j.id))
	if err != nil || dir.Group() == place.Group() {
		return err
	}
	return c.fs.Chown(j.ctx, dir.Path(), "", place.Group())
}

// adoptReplication has the parts written with the number of replicas that they will inherit in
// the end, so that none is made only to be dropped, or is missing when the job has succeeded.
func (c *coordinator) adoptReplication(j *job) error {
	ctx := auth.As(j.ctx, j.user)
	place, err := destination.Nearest(ctx, c.fs, j.spec.Output)
	if err != nil {
		return fmt.Errorf("output gfs:%s: %w", j.spec.Output, cause(err))
	}
	dir, err := c.fs.Stat(ctx, layout.Job(j.id))
	if err != nil || dir.Replication() == place.Replication() {
		return err
	}
	if err := c.fs.MkdirAll(ctx, layout.Attempts(j.id)); err != nil {
		return err
	}
	return c.fs.SetReplication(ctx, layout.Attempts(j.id), place.Replication())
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
			*chunks, err = c.chunksOf(ctx, input.Path)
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
		files[i] = schedule.File{Input: input, Chunks: layout.BundledChunks(*stored[input.Path], input.Bundled)}
		if total += len(files[i].Chunks); total > maxChunks {
			return nil, fmt.Errorf("the input has more than the limit of %d chunks", maxChunks)
		}
	}
	return files, nil
}

// chunksOf locates a job's copy of a file, or of a topic.
func (c *coordinator) chunksOf(ctx context.Context, path string) ([]gfs.Chunk, error) {
	file, err := c.fs.Open(ctx, path)
	if errors.Is(err, gfs.ErrIsDir) {
		segments, err := topic.Open(ctx, c.fs, path)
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
