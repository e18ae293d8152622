// Package submit is the client's side of a job: it checks the paths, copies the
// program and the input in, follows the job, and copies the result out.
package submit

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/printable"
	"github.com/gfskit/gfskit/internal/progress"
	"github.com/gfskit/gfskit/mapreduce/internal/executable"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// releaseTimeout is short, because the coordinator also cleans up after a client that vanishes.
const releaseTimeout = 5 * time.Second

// A Request is a job as the user gave it.
type Request struct {
	Spec           *pb.JobSpec // without inputs, output and digest
	Inputs         []string
	Output         string
	Overwrite      bool
	Report         string // a local file that the caller writes afterwards; only checked here
	Cluster        gfs.Config
	Stdin          io.Reader
	Stdout, Stderr io.Writer
}

type submission struct {
	Request
	*cluster
	id      string
	inputs  []input
	display *progress.Display
}

// Run returns the status of a job that succeeded. Whatever can be refused is
// refused before anything is written.
func Run(ctx context.Context, req Request) (_ *pb.JobStatus, err error) {
	go executable.Digest() //nolint:errcheck // It overlaps with the cluster's start; run asks again.
	s := &submission{Request: req, id: rand.Text(), display: progress.New(req.Stderr)}
	defer s.display.Close()

	found := make([][]input, len(req.Inputs))
	if err := s.checkLocalPaths(found); err != nil {
		return nil, err
	}
	s.cluster, err = connect(ctx, req.Cluster)
	if errors.Is(err, gfs.ErrNoCluster) && !inCluster(req.Output) && !slices.ContainsFunc(req.Inputs, inCluster) {
		s.cluster, err = connectTemporary(ctx, req.Cluster.Timeout)
	}
	if err != nil {
		return nil, err
	}
	defer func() { err = cmp.Or(err, s.close()) }()
	if err := s.checkClusterPaths(ctx, found); err != nil {
		return nil, err
	}
	if s.inputs = slices.Concat(found...); len(s.inputs) > maxInputs {
		return nil, errTooManyInputs
	}
	return s.run(ctx)
}

func (s *submission) run(ctx context.Context) (_ *pb.JobStatus, err error) {
	if s.Spec.Program.Digest, err = executable.Digest(); err != nil {
		return nil, fmt.Errorf("cannot read this program, which the workers need: %w", err)
	}
	_, err = s.coordinator.CreateJob(ctx, &pb.CreateJobRequest{JobId: s.id, Platform: executable.Platform, Digest: s.Spec.Program.Digest})
	if err != nil {
		return nil, err
	}
	defer s.release(ctx)

	// The watch also keeps the job's files alive, so it lasts until they have been copied out.
	group, ctx := errgroup.WithContext(ctx)
	watching, stopWatching := context.WithCancel(ctx)
	succeeded := make(chan *pb.JobStatus, 1)
	var status *pb.JobStatus
	group.Go(func() error { return s.watch(watching, succeeded) })
	group.Go(func() error {
		defer stopWatching()
		if err := s.start(ctx); err != nil {
			return err
		}
		select {
		case status = <-succeeded:
			return s.finish(ctx, status)
		case <-ctx.Done():
			return ctx.Err()
		}
	})
	err = group.Wait()
	return status, err
}

func (s *submission) start(ctx context.Context) error {
	if err := s.stage(ctx); err != nil {
		return err
	}
	s.Spec.Output = layout.Result(s.id)
	if inCluster(s.Output) {
		s.Spec.Output, s.Spec.Overwrite = clusterPath(s.Output), s.Overwrite
	}
	_, err := s.coordinator.StartJob(ctx, &pb.StartJobRequest{JobId: s.id, Spec: s.Spec})
	return err
}

// watch returns nil once ctx ends, or why the job failed.
func (s *submission) watch(ctx context.Context, succeeded chan<- *pb.JobStatus) error {
	var status *pb.JobStatus
	var bars []*progress.Bar
	for {
		resp, err := s.coordinator.WatchJob(ctx, &pb.WatchJobRequest{JobId: s.id, Known: status})
		if ctx.Err() != nil {
			return nil
		}
		if err != nil && succeeded == nil {
			return nil // the output is committed; copying it out fails by itself, if it must
		}
		if err != nil {
			return err
		}
		switch status = resp.Status; {
		case status.GetState() == pb.JobStatus_STATE_FAILED:
			return errors.New(status.Error)
		case status.GetState() == pb.JobStatus_STATE_RUNNING:
			bars = s.showProgress(bars, status.Stages)
		case status.GetState() == pb.JobStatus_STATE_SUCCEEDED && succeeded != nil:
			succeeded <- status
			succeeded = nil
		}
	}
}

func (s *submission) showProgress(bars []*progress.Bar, stages []*pb.StageStatus) []*progress.Bar {
	for i, stage := range stages {
		if i == len(bars) {
			label := "reduce"
			if i == 0 {
				label = "map"
			} else if len(stages) > 2 {
				label = fmt.Sprint("reduce ", i)
			}
			bars = append(bars, s.display.Count(label, int64(stage.Tasks)))
		}
		bars[i].Set(int64(stage.Done), int64(stage.Tasks))
	}
	return bars
}

func (s *submission) finish(ctx context.Context, status *pb.JobStatus) error {
	s.display.Close()
	for _, warning := range status.Warnings {
		fmt.Fprintln(s.Stderr, "warning:", printable.Line(warning))
	}
	return s.deliver(ctx, int(status.Stages[len(status.Stages)-1].Tasks))
}

func (s *submission) release(ctx context.Context) {
	if s.temporary != nil {
		return // everything goes with it
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), releaseTimeout)
	defer cancel()
	_, _ = s.coordinator.ReleaseJob(ctx, &pb.ReleaseJobRequest{JobId: s.id})
}
