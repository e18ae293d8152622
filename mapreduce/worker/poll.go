package worker

import (
	"context"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// A job is what the worker holds for one of the coordinator's jobs.
type job struct {
	dir      string
	ctx      context.Context // ends when the job is dropped
	cancel   context.CancelFunc
	attempts sync.WaitGroup
	// bytes is the job's part of the scratch budget, and sideBytes the side files' part of that.
	bytes, sideBytes atomic.Int64
}

// obey carries out the coordinator's orders until ctx ends or it refuses the worker.
func (s *Server) obey(ctx context.Context) error {
	for {
		orders, err := s.poll(ctx)
		if ctx.Err() != nil {
			return nil
		}
		if err != nil {
			return err
		}
		// An attempt that has been reported is "stopped" too. Until then the worker
		// claims it, so the coordinator cannot take it for one that has yet to start.
		for _, id := range orders.StopAttemptIds {
			if stop := s.attempts[id]; stop != nil {
				stop()
				delete(s.attempts, id)
			}
		}
		for _, id := range orders.DropJobIds {
			s.drop(id)
		}
		for _, attempt := range orders.Start {
			if !layout.ValidID(attempt.Id) || !layout.ValidID(attempt.JobId) || !layout.ValidID(attempt.Program.GetDigest()) {
				return fault.Errorf(fault.Invalid, "the coordinator sent the malformed attempt %q", attempt.Id)
			}
			s.start(ctx, attempt)
		}
	}
}

// poll waits out a coordinator that is away.
func (s *Server) poll(ctx context.Context) (*pb.PollResponse, error) {
	req := &pb.PollRequest{
		Worker:     s.info,
		AttemptIds: slices.Collect(maps.Keys(s.attempts)),
		JobIds:     slices.Collect(maps.Keys(s.jobs)),
	}
	for {
		orders, err := s.coordinator.Poll(ctx, req)
		if !fault.Transient(err) || ctx.Err() != nil {
			return orders, err
		}
		s.log.Warn("cannot reach the coordinator", "error", err)
	}
}

func (s *Server) start(ctx context.Context, attempt *pb.Attempt) {
	j := s.jobs[attempt.JobId]
	if j == nil {
		j = &job{dir: filepath.Join(s.jobsDir, attempt.JobId)}
		j.ctx, j.cancel = context.WithCancel(ctx)
		s.jobs[attempt.JobId] = j
	}
	ctx, stop := context.WithCancel(j.ctx)
	s.attempts[attempt.Id] = stop
	j.attempts.Go(func() { s.report(ctx, attempt, s.run(ctx, j, attempt)) })
}

// drop removes a job's processes and files, in the background.
func (s *Server) drop(id string) {
	j := s.jobs[id]
	if j == nil {
		return
	}
	delete(s.jobs, id)
	j.cancel()
	s.tasks.Go(func() {
		j.attempts.Wait()
		for p := s.idle.take(j); p != nil; p = s.idle.take(j) {
			p.Close()
		}
		s.scratch.used.Add(-j.bytes.Load())
		s.remove(j.dir)
	})
}

func (s *Server) remove(path string) {
	if err := os.RemoveAll(path); err != nil {
		s.log.Warn("cannot remove a job's files", "error", err)
	}
}
