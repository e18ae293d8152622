package coordinator

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/mapreduce/internal/content"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/schedule"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

const (
	// parallelCalls to the master share its log's syncs.
	parallelCalls = 16
	// bytesPerReducer is the input that justifies another reducer.
	bytesPerReducer = 32 << 20
	// maxSplits keeps the list of a reducer's inputs within one message.
	maxSplits = 50_000
)

type job struct {
	id, platform string
	digest       string          // of its executable
	ctx          context.Context // ends when the client releases or abandons the job
	cancel       context.CancelFunc

	watched int64         // the tick of the client's last call
	spec    *pb.JobSpec   // nil while the client stages files
	tasks   *schedule.Job // nil until planned
	outcome *pb.JobStatus // nil until committed or failed
}

func (j *job) status() *pb.JobStatus {
	switch {
	case j.outcome != nil:
		return j.outcome
	case j.tasks != nil:
		return &pb.JobStatus{State: pb.JobStatus_STATE_RUNNING, Stages: j.tasks.Progress()}
	}
	return &pb.JobStatus{State: pb.JobStatus_STATE_STAGING}
}

// drive takes a job from its creation to the removal of its files. Nothing else
// changes those files, so a clean-up never races with a commit.
func (c *Coordinator) drive(j *job) {
	var spec *pb.JobSpec
	c.await(j.ctx, func() bool { spec = j.spec; return spec != nil })
	if spec != nil {
		c.conclude(j, c.execute(j, spec))
	}
	<-j.ctx.Done()
	c.purge(layout.Job(j.id))

	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.jobs, j.id)
	c.notify()
}

func (c *Coordinator) execute(j *job, spec *pb.JobSpec) error {
	files, err := c.locate(j.ctx, spec.Inputs)
	if err != nil {
		return err
	}
	if err := c.submit(j, spec, files); err != nil {
		return err
	}
	c.await(j.ctx, func() bool { ended, _ := j.tasks.Ended(); return ended })

	c.mu.Lock()
	c.scheduler.Cancel(j.tasks)
	c.notify()
	c.mu.Unlock()
	// The scheduler has let go of the job, so it is safe to read.
	if _, failure := j.tasks.Ended(); failure != "" {
		return errors.New(failure)
	}
	return c.commit(j, spec)
}

func (c *Coordinator) locate(ctx context.Context, inputs []*pb.InputFile) ([]schedule.File, error) {
	files := make([]schedule.File, len(inputs))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallelCalls)
	for i, input := range inputs {
		files[i].Input = input
		group.Go(func() error {
			file, err := c.fs.Open(ctx, input.Path)
			if err == nil {
				defer file.Close()
				files[i].Chunks, err = file.Chunks(ctx)
			}
			if err != nil {
				return fmt.Errorf("locate %s: %w", input.Name, err)
			}
			return nil
		})
	}
	return files, group.Wait()
}

func (c *Coordinator) submit(j *job, spec *pb.JobSpec, files []schedule.File) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	slots := max(c.scheduler.Slots(j.platform), 1)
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
	j.tasks = c.scheduler.Submit(j.id, j.platform, spec, splits)
	c.log.Info("job started", "job", j.id, "name", spec.Program.Name, "maps", len(splits))
	c.notify()
	return nil
}

// commit assembles the output out of sight and publishes it with one rename.
func (c *Coordinator) commit(j *job, spec *pb.JobSpec) error {
	dir := layout.Commit(j.id)
	marker, err := c.fs.Create(j.ctx, path.Join(dir, "_SUCCESS"))
	if err != nil {
		return err
	}
	if err := marker.Close(); err != nil {
		return err
	}
	group, ctx := errgroup.WithContext(j.ctx)
	group.SetLimit(parallelCalls)
	group.Go(func() error { return c.fs.MkdirAll(ctx, path.Dir(spec.Output)) })
	suffix := content.Suffix(spec.Program.Compression)
	for i, output := range j.tasks.Outputs() {
		group.Go(func() error { return c.fs.Rename(ctx, output, layout.Part(dir, i)+suffix) })
	}
	if err := group.Wait(); err != nil {
		return err
	}
	if spec.Overwrite {
		return c.fs.Replace(j.ctx, dir, spec.Output)
	}
	err = c.fs.Rename(j.ctx, dir, spec.Output)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("output gfs:%s appeared while the job ran; use --overwrite to replace it", spec.Output)
	}
	return err
}

func (c *Coordinator) conclude(j *job, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	defer c.notify()
	if err != nil {
		c.log.Warn("job failed", "job", j.id, "error", err)
		j.outcome = &pb.JobStatus{State: pb.JobStatus_STATE_FAILED, Error: err.Error()}
		return
	}
	c.log.Info("job succeeded", "job", j.id)
	j.outcome = j.tasks.Totals()
	j.outcome.State = pb.JobStatus_STATE_SUCCEEDED
}
