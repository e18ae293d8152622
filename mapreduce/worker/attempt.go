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
	result, err := s.runInChild(ctx, j, attempt)
	if err != nil {
		message := describeInput(attempt) + strings.TrimSpace(err.Error())
		result = &pb.AttemptResult{Failure: &pb.Failure{Message: printable.Text(message)}}
	}
	s.remove(layout.Scratch(j.dir, attempt.Id))
	if result.Failure != nil {
		s.remove(layout.Run(j.dir, attempt.Id))
	}
	return result
}

func (s *Server) runInChild(ctx context.Context, j *job, attempt *pb.Attempt) (*pb.AttemptResult, error) {
	if err := os.MkdirAll(j.dir, 0o700); err != nil {
		return nil, err
	}
	p := s.idle.take(j)
	if p == nil {
		var err error
		if p, err = s.startChild(ctx, j, attempt.Program.Digest); err != nil {
			return nil, fmt.Errorf("cannot start the job's program: %w", err)
		}
	}
	result, err := p.Run(ctx, attempt)
	if err != nil || result.Failure != nil {
		p.Close() // a failure may have left the user's globals in any state
	} else if evicted := s.idle.put(j, p); evicted != nil {
		evicted.Close()
	}
	return result, err
}

func (s *Server) startChild(ctx context.Context, j *job, digest string) (p *child.Process, err error) {
	cfg := &pb.ChildConfig{
		Masters: s.target.Masters, CredentialsFile: s.target.Credentials,
		Host: s.info.Host, Rack: s.info.Rack, Dir: j.dir,
	}
	err = s.programs.use(ctx, s.fs, digest, func(path string) error {
		return rpc.Retry(ctx, time.Second, func() (err error) {
			// Another goroutine's fork holds a new file open for writing until its exec.
			if p, err = child.Start(path, cfg); errors.Is(err, syscall.ETXTBSY) {
				return fault.Errorf(fault.Unavailable, "%v", err)
			}
			return err
		})
	})
	return p, err
}

// describeInput stands in for the position that a dead child could not report.
func describeInput(attempt *pb.Attempt) string {
	if len(attempt.Segments) == 0 {
		return ""
	}
	first := attempt.Segments[0]
	if more := len(attempt.Segments) - 1; more > 0 {
		return fmt.Sprintf("%s and %d more pieces of input: ", first.File.GetName(), more)
	}
	return fmt.Sprintf("%s, bytes %d to %d: ", first.File.GetName(), first.Offset, first.Offset+first.Length)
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
