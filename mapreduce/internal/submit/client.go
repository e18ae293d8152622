package submit

import (
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/mapreduce/internal/checkpoint"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// A Backend runs the jobs of one program, one at a time.
type Backend interface {
	// Begin comes before the jobs of a sequence, and checks the paths of the whole.
	Begin(ctx context.Context, req Request) error
	// Run waits for a job, and delivers its outputs.
	Run(ctx context.Context, req Request) (Outcome, error)
	// Keep runs a job without an Output. Its result lasts until Close.
	Keep(ctx context.Context, req Request) (Kept, error)
	Close() error
}

// An Outcome is what is known of a run, also of one that failed.
type Outcome struct {
	// ID is empty unless a job was started. That is not so for a run with nothing new.
	ID     string
	Status *pb.JobStatus // nil unless the job has ended
	Took   time.Duration
	// Reportable says that the Request's Report was checked, so that a failure may be written to it.
	Reportable bool
}

// Kept is an intermediate result. If the job failed, it has only the Outcome.
type Kept struct {
	Outcome
	Path       string
	BadRecords string // their path, if they are kept too
	CopyTo     func(io.Writer) error
	Remove     func() error
}

// A Client is the Backend for a cluster. The zero value connects when it is first used.
type Client struct {
	*cluster
	noCluster   error   // why the cluster is a temporary one
	holder      *holder // nil outside a sequence
	programPath string  // where the cluster wants this executable; set by create
	lasting
}

// lasting is what a program that repeats knows from its earlier runs.
type lasting struct {
	warned      string   // about the last job's input
	checkpoints []string // the outputs that have had one
}

// A holder is a job that never starts. Its directory has what the jobs of a
// sequence share, and the coordinator removes it even if the client is killed.
// It needs no journal: the next coordinator finds the directory, and keeps it while it is watched.
type holder struct {
	id      string
	results int
	// table is the sequence's output, if that is added to. guards must hold when it is, for what the steps have read.
	table  string
	guards []*pb.Guard
	stop   func()
}

// reach connects, to a temporary cluster if there is no other and the job needs none.
func (c *Client) reach(ctx context.Context, req Request) (err error) {
	if c.cluster == nil {
		if c.cluster, err = connect(ctx, req.Cluster); !errors.Is(err, gfs.ErrNoCluster) {
			return err
		}
		c.noCluster = err
	}
	if c.noCluster != nil && req.needsCluster(c.holds) {
		return c.noCluster
	}
	if c.cluster == nil {
		c.cluster, err = connectTemporary(ctx, req.Cluster.Timeout)
	}
	return err
}

// holds reports whether a path is that of an intermediate result.
func (c *Client) holds(path string) bool {
	return c.holder != nil && search.InCluster(path) && within(search.ClusterPath(path), layout.Job(c.holder.id))
}

// Begin implements Backend.
func (c *Client) Begin(ctx context.Context, req Request) error {
	if err := c.newSubmission(req).prepare(ctx); err != nil {
		return err
	}
	id := newID()
	if _, err := c.create(ctx, id); err != nil {
		return err
	}
	watching, stopWatching := context.WithCancel(ctx)
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		// If this fails, so does the next job that needs the files.
		_ = (&submission{Client: c, id: id}).watch(watching, nil)
	}()
	c.holder = &holder{id: id, stop: func() {
		stopWatching()
		<-stopped
		c.release(ctx, id)
	}}
	if req.continues() && !req.Tracks() {
		c.holder.table = req.main().Path
	}
	return nil
}

// maxTries bounds how often other runs, or compaction, may get in the way of one.
const maxTries = 20

// submit runs a job, and starts over for as long as it fails only because a table has changed under it.
func (c *Client) submit(ctx context.Context, req Request) (s *submission, err error) {
	for range maxTries {
		s = c.newSubmission(req)
		if err = s.prepare(ctx); err == nil && !s.idle {
			err = s.run(ctx)
		}
		if !s.wasOvertaken(err) || ctx.Err() != nil {
			break
		}
	}
	return s, err
}

func (s *submission) wasOvertaken(err error) bool {
	isPart := func(in search.Input) bool { return layout.WriterOf(in.Name) != "" }
	if s.staged {
		return s.status.GetOvertaken() && len(s.stepsGuards()) == 0 && !slices.ContainsFunc(s.inputs, func(in checkpoint.Unread) bool { return in.IsStream() })
	}
	return errors.Is(err, gfs.ErrChanged) && (s.continues() || slices.ContainsFunc(s.search.Found(), isPart))
}

func (s *submission) outcome() Outcome {
	outcome := Outcome{Status: s.status, Took: time.Since(s.began), Reportable: s.reportable}
	if s.staged {
		outcome.ID = s.id
	}
	return outcome
}

// MayPass reports whether a run was refused only for the moment: the cluster or its workers were away, not ready or too busy.
func MayPass(err error) bool {
	passing := []error{gfs.ErrUnavailable, gfs.ErrNoCluster, gfs.ErrNeedsUpgrade, gfs.ErrChanged, context.DeadlineExceeded}
	return errors.As(err, new(notCreatedError)) || slices.ContainsFunc(passing, func(kind error) bool { return errors.Is(err, kind) })
}

// Run implements Backend.
func (c *Client) Run(ctx context.Context, req Request) (Outcome, error) {
	s, err := c.submit(ctx, req)
	return s.outcome(), err
}

// Detach returns a job's ID once the cluster can finish it without this process, or none if there is nothing new.
func (c *Client) Detach(ctx context.Context, req Request) (id string, err error) {
	req.Spec.Detached = true
	s, err := c.submit(ctx, req)
	if err == nil {
		s.warnOfGaps()
	}
	return s.outcome().ID, err
}

// Keep implements Backend.
func (c *Client) Keep(ctx context.Context, req Request) (Kept, error) {
	c.holder.results++
	dir := layout.Intermediate(c.holder.id, c.holder.results)
	req.main().keepAt = dir
	var badRecords string
	if last := &req.Outputs[len(req.Outputs)-1]; last.Keep {
		last.keepAt = dir + "-" + last.Name
		badRecords = search.Scheme + last.keepAt
	}
	s, err := c.submit(ctx, req)
	if err != nil {
		return Kept{Outcome: s.outcome()}, err
	}
	return Kept{
		Outcome: s.outcome(), Path: search.Scheme + dir, BadRecords: badRecords,
		CopyTo: func(w io.Writer) error { return s.copyOut(ctx, s.main(), w) },
		Remove: func() error { return s.fs.Purge(ctx, dir) },
	}, nil
}

// Close removes the intermediate results, and the cluster if it is a temporary one.
func (c *Client) Close() (err error) {
	if c.holder != nil {
		c.holder.stop()
	}
	if c.cluster != nil {
		err = c.close()
	}
	return err
}

// Next returns a Client for the next run of a program that repeats. It connects anew, since the cluster may have moved.
func (c *Client) Next() *Client { return &Client{lasting: c.lasting} }
