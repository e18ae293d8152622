package worker

import (
	"context"
	"crypto/rand"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// A job is what the worker holds for one of the coordinator's jobs.
type job struct {
	user     auth.Identity   // the submitter, with the job's ID
	dir      string          // its tasks can change what is in it, but not replace it
	ctx      context.Context // ends when the job is dropped
	cancel   context.CancelFunc
	attempts sync.WaitGroup
	// bytes is the job's part of the scratch budget, and sideBytes the side files' part of that.
	bytes, sideBytes atomic.Int64

	tokenFile  string     // empty on a cluster without credentials
	mu         sync.Mutex // guards that file, and the fields below
	signedWith []byte
	renewAt    time.Time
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
			s.start(ctx, attempt, actingFor(attempt.JobId, orders.Submitters[attempt.JobId]))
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

func (s *Server) start(ctx context.Context, attempt *pb.Attempt, user auth.Identity) {
	j := s.jobs[attempt.JobId]
	// Clients choose IDs, so a job must inherit nothing from an earlier one with the same.
	if j == nil || !proto.Equal(j.user.Identity, user.Identity) {
		s.drop(attempt.JobId)
		name := attempt.JobId + "-" + rand.Text()
		j = &job{user: user, dir: filepath.Join(s.jobsDir, name)}
		if s.guard.Credentials() != nil {
			j.tokenFile = filepath.Join(s.tokensDir, name)
		}
		j.ctx, j.cancel = context.WithCancel(ctx)
		s.jobs[attempt.JobId] = j
		s.served.Store(attempt.JobId, j)
		j.attempts.Go(func() { s.keepToken(j) })
	}
	ctx, stop := context.WithCancel(j.ctx)
	s.attempts[attempt.Id] = stop
	s.running.Add(1)
	j.attempts.Go(func() {
		defer s.running.Add(-1)
		s.report(ctx, attempt, s.run(ctx, j, attempt))
	})
}

// drop removes a job's processes and files, in the background.
func (s *Server) drop(id string) {
	j := s.jobs[id]
	if j == nil {
		return
	}
	delete(s.jobs, id)
	s.served.Delete(id)
	j.cancel()
	s.tasks.Go(func() {
		j.attempts.Wait()
		s.closeIdle(j)
		s.scratch.used.Add(-j.bytes.Load())
		s.remove(j.tokenFile)
		s.remove(j.dir)
	})
}

func (s *Server) closeIdle(j *job) {
	for p := s.idle.take(j); p != nil; p = s.idle.take(j) {
		p.Close()
	}
}

// remove follows no symbolic link at or below path, which is all that a task can change.
func (s *Server) remove(path string) {
	if err := os.RemoveAll(path); err != nil {
		s.log.Warn("cannot remove a job's files", "error", err)
	}
}
