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
	"github.com/gfskit/gfskit/internal/jobclient"
	"github.com/gfskit/gfskit/internal/printable"
	"github.com/gfskit/gfskit/internal/progress"
	"github.com/gfskit/gfskit/mapreduce/internal/executable"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/task"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// releaseTimeout is short, because the coordinator also cleans up after a client that vanishes.
const releaseTimeout = 5 * time.Second

// maxJobName is the bytes of a job's name that listings show.
const maxJobName = 200

// A Request is a job as the user gave it.
type Request struct {
	Spec           *pb.JobSpec // without files, output and digest
	Inputs         []Arg
	SideFiles      map[string]string // paths, by name
	Output         string
	Overwrite      bool
	Compression    string
	Concat         ConcatFunc // nil if the parts' bytes, one after another, are a whole output
	Report         string     // a local file that the caller writes afterwards; only checked here
	Cluster        gfs.Config
	Stdin          io.Reader
	Stdout, Stderr io.Writer
	// RunTask runs the job's code, for a Backend that does not start the executable.
	RunTask func(*task.Attempt) error
}

// An Arg is a file, directory or pattern, and the join or side file that it is for, if any.
type Arg struct{ Path, Join, side string }

// args lists all that the job reads.
func (r *Request) args() []Arg {
	args := slices.Clone(r.Inputs)
	for _, name := range slices.Sorted(maps.Keys(r.SideFiles)) {
		args = append(args, Arg{Path: r.SideFiles[name], side: name})
	}
	return args
}

type submission struct {
	Request
	*Client
	id       string
	inputs   []input // with the side files
	omitted  omissions
	doubts   map[string]string // warnings about what is read, by path
	toStream bool              // the output is a pipe or a device such as /dev/null
	keepAt   string            // the output directory, if the result is an intermediate one
	display  *progress.Display

	seenLocally, seenInCluster sightings
}

// newID is short enough to type. Its 60 random bits do not repeat among a cluster's jobs.
func newID() string { return rand.Text()[:12] }

// prepare finds the job's files. Whatever can be refused is refused before anything is written.
func (c *Client) prepare(ctx context.Context, req Request) (*submission, error) {
	go executable.Digest() //nolint:errcheck // It overlaps with the cluster's start; create asks again.
	s := &submission{Request: req, Client: c, id: newID(), omitted: omissions{}, doubts: map[string]string{}}
	args := req.args()
	found := make([][]input, len(args))
	if err := s.checkLocalPaths(ctx, found); err != nil {
		return nil, s.suggestCluster(ctx, err)
	}
	if err := c.reach(ctx, req); errors.Is(err, gfs.ErrNoCluster) && req.Spec.GetDetached() {
		return nil, fmt.Errorf("--detach needs a cluster that outlasts this process: %w", err)
	} else if err != nil {
		return nil, err
	}
	if err := s.checkClusterPaths(ctx, found); err != nil {
		return nil, err
	}
	files := 0
	for i, arg := range args {
		if arg.side != "" && len(found[i]) != 1 {
			return nil, pathError("side file", arg.Path, fmt.Errorf("it must be one file, not %d", len(found[i])))
		}
		for _, in := range found[i] {
			in.arg = arg
			s.inputs = append(s.inputs, in)
			files += len(in.files())
		}
	}
	if files > maxInputs {
		return nil, errTooManyInputs
	}
	// A sequence finds its inputs again for each job.
	if req.Spec == nil {
		return s, nil
	}
	s.forgetWhatIsRead(ctx)
	s.dropLinks()
	s.omitted.warn(s.Stderr)
	warnOfFiles(s.Stderr, s.doubts, "%d more warnings about the input are left out")
	s.warnOfEmptyJoins(found)
	if s.Overwrite {
		return s, s.omitted.checkNotAll(s.inputs)
	}
	return s, nil
}

func (s *submission) run(ctx context.Context) (_ *pb.JobStatus, err error) {
	s.display = progress.New(s.Stderr)
	defer s.display.Close()
	if s.Spec.Program.Digest, err = s.create(ctx, s.id); err != nil {
		return nil, err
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
	succeeded := make(chan *pb.JobStatus, 1)
	var status *pb.JobStatus
	group.Go(func() error { return s.watch(watching, succeeded) })
	group.Go(func() error {
		defer stopWatching()
		if err := s.start(ctx); err != nil || s.Spec.Detached {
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
	s.Spec.Platform = executable.Platform
	name := cmp.Or(s.Spec.Program.Name, filepath.Base(os.Args[0]))
	s.Spec.Name = printable.Line(name[:min(len(name), maxJobName)])
	s.Spec.Output = cmp.Or(s.keepAt, layout.Result(s.id))
	s.Spec.Overwrite = s.Overwrite // a local file too is spared if the tasks skip all of the input
	if inCluster(s.Output) {
		s.Spec.Output = clusterPath(s.Output)
		s.Spec.Program.Compression = s.Compression // one file is compressed as it is copied out
	}
	_, err := s.coordinator.StartJob(ctx, &pb.StartJobRequest{JobId: s.id, Spec: s.Spec})
	return err
}

// watch returns nil once ctx ends, or why the job failed.
func (s *submission) watch(ctx context.Context, succeeded chan<- *pb.JobStatus) error {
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
			return errors.New(status.Error)
		case status.GetState() == pb.JobStatus_STATE_RUNNING:
			bars.Show(status.Stages)
		case status.GetState() == pb.JobStatus_STATE_SUCCEEDED && succeeded != nil:
			succeeded <- status
			succeeded = nil
		}
	}
}

func (s *submission) finish(ctx context.Context, status *pb.JobStatus) error {
	s.display.Close()
	jobclient.Warn(s.Stderr, status)
	return s.deliver(ctx, status)
}

// create claims a directory for a job, and returns this program's digest.
func (c *Client) create(ctx context.Context, id string) (digest string, err error) {
	if digest, err = executable.Digest(); err != nil {
		return "", fmt.Errorf("cannot read this program, which the workers need: %w", err)
	}
	resp, err := c.coordinator.CreateJob(ctx, &pb.CreateJobRequest{JobId: id, Platform: executable.Platform, Digest: digest})
	c.programPath = resp.GetProgramPath()
	return digest, err
}

func (c *Client) release(ctx context.Context, id string) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), releaseTimeout)
	defer cancel()
	_, _ = c.coordinator.ReleaseJob(ctx, &pb.ReleaseJobRequest{JobId: id})
}
