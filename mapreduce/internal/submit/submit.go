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
	"maps"
	"os"
	"path/filepath"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/format/hive"
	"github.com/gfskit/gfskit/internal/jobclient"
	"github.com/gfskit/gfskit/internal/printable"
	"github.com/gfskit/gfskit/internal/progress"
	"github.com/gfskit/gfskit/mapreduce/internal/checkpoint"
	"github.com/gfskit/gfskit/mapreduce/internal/executable"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
	"github.com/gfskit/gfskit/mapreduce/internal/task"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// releaseTimeout is short, because the coordinator also cleans up after a client that vanishes.
const releaseTimeout = 5 * time.Second

// maxJobName is the bytes of a job's name that listings show.
const maxJobName = 200

// A Request is a job as the user gave it.
type Request struct {
	Spec      *pb.JobSpec // without files, outputs and digest; nil for the whole of a sequence
	Inputs    []Arg
	SideFiles map[string]string // paths, by name
	// Partitions are the conditions on the input's partitions, and Filter is what they mean.
	Partitions []string
	Filter     hive.Filter
	Outputs    []Output // the main one first
	Mode
	Recipe  *pb.Recipe // of a cumulative job, without its side files
	Columns *Columns   // nil unless the job keeps a file of them in its output

	Report         string // a local file that the caller writes afterwards; only checked here
	Cluster        gfs.Config
	Stdin          io.Reader
	Stdout, Stderr io.Writer
	// RunTask runs the job's code, for a Backend that does not start the executable.
	RunTask func(*task.Attempt) error
}

// An Arg is an input as the user gave it.
type Arg = search.Arg

// args lists all that the job reads.
func (r *Request) args() []Arg {
	args := slices.Clone(r.Inputs)
	for _, name := range slices.Sorted(maps.Keys(r.SideFiles)) {
		args = append(args, Arg{Path: r.SideFiles[name], Side: name})
	}
	return args
}

// A submission is one try at a Request.
type submission struct {
	Request
	*Client
	id      string
	began   time.Time
	search  *search.Search
	inputs  []checkpoint.Unread // with the side files
	display *progress.Display

	last checkpoint.Stored // what the run goes on from, if it keeps a checkpoint
	news *checkpoint.News
	idle bool // there is nothing new, and so no job to run

	reportable bool          // the report's file is known to be nothing else
	staged     bool          // it has got past the snapshots: it may have read from a pipe, and have started its job
	status     *pb.JobStatus // nil until the job has ended
}

// newID is short enough to type. Its 60 random bits do not repeat among a cluster's jobs.
func newID() string { return rand.Text()[:12] }

func (s *submission) run(ctx context.Context) (err error) {
	s.display = progress.New(s.Stderr)
	defer s.display.Close()
	if s.Spec.Program.Digest, err = s.create(ctx, s.id); err != nil {
		return err
	}
	if s.temporary == nil || s.holder != nil { // otherwise everything goes with the cluster
		defer func() {
			if err != nil || !s.Spec.Detached {
				s.release(ctx, s.id)
			}
		}()
	}

	// The watch also keeps the job's files alive, so it lasts until they have been copied out.
	group, ctx := errgroup.WithContext(ctx)
	watching, stopWatching := context.WithCancel(ctx)
	succeeded := make(chan struct{})
	group.Go(func() error { return s.watch(watching, succeeded) })
	group.Go(func() error {
		defer stopWatching()
		if err := s.start(ctx); err != nil || s.Spec.Detached {
			return err
		}
		select {
		case <-succeeded:
			return s.finish(ctx)
		case <-ctx.Done():
			return ctx.Err()
		}
	})
	return group.Wait()
}

func (s *submission) start(ctx context.Context) error {
	s.Spec.Platform = executable.Platform
	name := cmp.Or(s.Spec.Program.Name, filepath.Base(os.Args[0]))
	s.Spec.Name = printable.Line(name[:min(len(name), maxJobName)])
	s.DescribeOutputs(s.id)
	if err := s.stage(ctx); err != nil {
		return err
	}
	_, err := s.coordinator.StartJob(ctx, &pb.StartJobRequest{JobId: s.id, Spec: s.Spec})
	return err
}

// watch returns nil once ctx ends, or why the job failed.
func (s *submission) watch(ctx context.Context, succeeded chan<- struct{}) error {
	var status *pb.JobStatus
	bars := jobclient.Bars{Display: s.display}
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
		case status.GetState() == pb.JobStatus_STATE_FAILED || status.GetState() == pb.JobStatus_STATE_KILLED:
			s.status = status
			return errors.New(status.Error)
		case status.GetState() == pb.JobStatus_STATE_RUNNING:
			bars.Show(status.Stages)
		case status.GetState() == pb.JobStatus_STATE_SUCCEEDED && succeeded != nil:
			s.status = status
			close(succeeded)
			succeeded = nil
		}
	}
}

func (s *submission) finish(ctx context.Context) error {
	s.display.Close()
	if s.Tracks() {
		s.noteCheckpoint(s.Spec.Output)
	}
	s.warnOfGaps()
	jobclient.Warn(s.Stderr, s.status)
	return s.deliver(ctx)
}

// create claims a directory for a job, and returns this program's digest.
func (c *Client) create(ctx context.Context, id string) (digest string, err error) {
	if digest, err = executable.Digest(); err != nil {
		return "", fmt.Errorf("cannot read this program, which the workers need: %w", err)
	}
	resp, err := c.coordinator.CreateJob(ctx, &pb.CreateJobRequest{JobId: id, Platform: executable.Platform, Digest: digest})
	if err != nil && fault.KindOf(err) != fault.Permission {
		return "", notCreatedError{err}
	}
	c.programPath = resp.GetProgramPath()
	return digest, err
}

// notCreatedError is the refusal of a cluster that has no worker for a job, or no room, and so may pass.
type notCreatedError struct{ error }

func (e notCreatedError) Unwrap() error { return e.error }

func (c *Client) release(ctx context.Context, id string) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), releaseTimeout)
	defer cancel()
	_, _ = c.coordinator.ReleaseJob(ctx, &pb.ReleaseJobRequest{JobId: id})
}
