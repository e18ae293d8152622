package submit

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// A Backend runs the jobs of one program, one at a time.
type Backend interface {
	// Begin comes before the jobs of a sequence, and checks the paths of the whole.
	Begin(ctx context.Context, req Request) error
	// Run returns the status of a job that succeeded.
	Run(ctx context.Context, req Request) (*pb.JobStatus, error)
	// Keep runs a job without an Output. Its result lasts until Close.
	Keep(ctx context.Context, req Request) (*Kept, error)
	Close() error
}

// Kept is an intermediate result.
type Kept struct {
	Status *pb.JobStatus
	Path   string
	CopyTo func(io.Writer) error
	Remove func() error
}

// A Client is the Backend for a cluster. The zero value connects when it is first used.
type Client struct {
	*cluster
	noCluster   error   // why the cluster is a temporary one
	holder      *holder // nil outside a sequence
	programPath string  // where the cluster wants this executable; set by create
}

// A holder is a job that never starts. Its directory has what the jobs of a
// sequence share, and the coordinator removes it even if the client is killed.
// It needs no journal: the next coordinator finds the directory, and keeps it while it is watched.
type holder struct {
	id      string
	results int
	stop    func()
}

// reach connects, to a temporary cluster if there is no other and the job needs none.
func (c *Client) reach(ctx context.Context, req Request) (err error) {
	if c.cluster == nil {
		if c.cluster, err = connect(ctx, req.Cluster); !errors.Is(err, gfs.ErrNoCluster) {
			return err
		}
		c.noCluster = err
	}
	lasting := func(arg Arg) bool { return inCluster(arg.Path) && !c.holds(arg.Path) }
	if c.noCluster != nil && (inCluster(req.Output) || slices.ContainsFunc(req.args(), lasting)) {
		return c.noCluster
	}
	if c.cluster == nil {
		c.cluster, err = connectTemporary(ctx, req.Cluster.Timeout)
	}
	return err
}

// holds reports whether a path is that of an intermediate result.
func (c *Client) holds(path string) bool {
	return c.holder != nil && inCluster(path) && within(clusterPath(path), layout.Job(c.holder.id))
}

// Begin implements Backend.
func (c *Client) Begin(ctx context.Context, req Request) error {
	if _, err := c.prepare(ctx, req); err != nil {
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
	return nil
}

// Run implements Backend.
func (c *Client) Run(ctx context.Context, req Request) (*pb.JobStatus, error) {
	s, err := c.prepare(ctx, req)
	if err != nil {
		return nil, err
	}
	return s.run(ctx)
}

// Detach returns a job's ID once the cluster can finish it without this process.
func (c *Client) Detach(ctx context.Context, req Request) (id string, err error) {
	req.Spec.Detached = true
	s, err := c.prepare(ctx, req)
	if err != nil {
		return "", err
	}
	_, err = s.run(ctx)
	return s.id, err
}

// Keep implements Backend.
func (c *Client) Keep(ctx context.Context, req Request) (*Kept, error) {
	s, err := c.prepare(ctx, req)
	if err != nil {
		return nil, err
	}
	c.holder.results++
	s.keepAt = layout.Intermediate(c.holder.id, c.holder.results)
	status, err := s.run(ctx)
	if err != nil {
		return nil, err
	}
	return &Kept{
		Status: status, Path: scheme + s.keepAt,
		CopyTo: func(w io.Writer) error { return s.copyOut(ctx, status, w) },
		Remove: func() error { return c.fs.Purge(ctx, s.keepAt) },
	}, nil
}

// Close removes the intermediate results, and the cluster if it is a temporary one.
func (c *Client) Close() error {
	if c.holder != nil {
		c.holder.stop()
	}
	if c.cluster == nil {
		return nil
	}
	return c.close()
}
