package worker

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/printable"
	"github.com/gfskit/gfskit/internal/rpc"
	"github.com/gfskit/gfskit/mapreduce/internal/child"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

func (s *Server) run(ctx context.Context, j *job, attempt *pb.Attempt) *pb.AttemptResult {
	space := &claim{budget: &s.scratch, job: j, attempt: attempt.Id}
	result, err := s.runInChild(ctx, j, attempt, space)
	s.remove(layout.Scratch(j.dir, attempt.Id))
	if err == nil && result.Failure == nil && result.Run != nil {
		_, err = space.measure()
	}
	if err != nil {
		result = &pb.AttemptResult{Failure: &pb.Failure{Message: printable.Text(strings.TrimSpace(err.Error()))}}
	}
	if result.Failure != nil {
		s.remove(layout.Run(j.dir, attempt.Id))
		s.awaitTrust(ctx)
	}
	_, _ = space.measure() // what is left stays charged to the job
	return result
}

func (s *Server) runInChild(ctx context.Context, j *job, attempt *pb.Attempt, space *claim) (*pb.AttemptResult, error) {
	if err := os.MkdirAll(j.dir, 0o700); err != nil {
		return nil, err
	}
	if err := s.account.Give(j.dir); err != nil {
		return nil, err
	}
	if err := rpc.Retry(ctx, trustPatience, func() error { return s.renewToken(j) }); err != nil {
		return nil, fmt.Errorf("cannot give the job a token: %w", err)
	}
	for { // until a child takes the attempt, as a new one always does
		p := s.idle.take(j)
		if p == nil {
			var err error
			if p, err = s.startChild(ctx, j, attempt.Program.Digest); err != nil {
				return nil, fmt.Errorf("cannot start the job's program: %w", err)
			}
		}
		result := supervise(ctx, p, attempt, space)
		if result == nil || result.Failure != nil {
			p.Close() // a failure may have left the user's globals in any state
		} else if evicted := s.idle.put(j, p); evicted != nil {
			evicted.Close()
		}
		if result != nil {
			return result, nil
		}
	}
}

func (s *Server) startChild(ctx context.Context, j *job, digest string) (p *child.Process, err error) {
	cfg := &pb.ChildConfig{
		Masters: s.target.Masters, CredentialsFile: j.tokenFile,
		Host: s.info.Host, Rack: s.info.Rack, Dir: j.dir,
	}
	err = s.programs.use(ctx, s.fs, j.user, digest, func(path string) error {
		return rpc.Retry(ctx, time.Second, func() (err error) {
			// Another goroutine's fork holds a new file open for writing until its exec.
			if p, err = child.Start(path, cfg, s.account); errors.Is(err, syscall.ETXTBSY) {
				return fault.Errorf(fault.Unavailable, "%v", err)
			}
			return err
		})
	})
	return p, err
}

// report tries until the coordinator has the result or no longer wants it.
func (s *Server) report(ctx context.Context, attempt *pb.Attempt, result *pb.AttemptResult) {
	if result.Failure != nil && ctx.Err() == nil {
		s.log.Warn("attempt failed", "attempt", attempt.Id, "error", result.Failure.Message)
	}
	for ctx.Err() == nil {
		_, err := s.coordinator.FinishAttempt(ctx, &pb.FinishAttemptRequest{AttemptId: attempt.Id, Result: result})
		if err == nil {
			return
		}
		if !fault.Transient(err) {
			result = &pb.AttemptResult{Failure: &pb.Failure{Message: "cannot report the result: " + printable.Line(err.Error())}}
			select {
			case <-time.After(time.Second):
			case <-ctx.Done():
			}
		}
	}
}

// idleChildren wait for another attempt of their job.
type idleChildren struct {
	limit    int
	mu       sync.Mutex
	children []idleChild // longest idle first
}

type idleChild struct {
	job     *job
	process *child.Process
}

// take returns nil if the job has no idle child.
func (c *idleChildren) take(j *job) *child.Process {
	c.mu.Lock()
	defer c.mu.Unlock()
	for i, idle := range c.children {
		if idle.job == j {
			c.children = slices.Delete(c.children, i, i+1)
			return idle.process
		}
	}
	return nil
}

// put returns a child for which there is no longer room, or nil.
func (c *idleChildren) put(j *job, p *child.Process) (evicted *child.Process) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.children = append(c.children, idleChild{j, p}); len(c.children) > c.limit {
		evicted = c.children[0].process
		c.children = slices.Delete(c.children, 0, 1)
	}
	return evicted
}
