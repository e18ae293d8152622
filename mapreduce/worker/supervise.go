package worker

import (
	"context"
	"time"

	"github.com/gfskit/gfskit/mapreduce/internal/child"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

const (
	superviseInterval = 250 * time.Millisecond
	// measureShare keeps the measuring of an attempt with many files to this fraction of the time.
	measureShare = 20
)

// supervise runs an attempt, and fails it if it stalls or fills the scratch space.
func supervise(ctx context.Context, p *child.Process, attempt *pb.Attempt, space *claim) *pb.AttemptResult {
	ctx, stop := context.WithCancelCause(ctx)
	watched := make(chan struct{})
	go func() {
		defer close(watched)
		stop(watch(ctx, p, time.Duration(attempt.Program.TaskTimeoutNanos), space))
	}()
	result := p.Run(ctx, attempt)
	stop(nil)
	<-watched
	return result
}

// watch returns a verdict, or nil once ctx ends. Files that change in size are
// progress too: fetching, spilling and merging handle no records of the user's.
func watch(ctx context.Context, p *child.Process, timeout time.Duration, space *claim) error {
	var steps, bytes int64
	var stalled time.Duration // counted in waits, so a worker that was paused blames nobody
	for wait := superviseInterval; ; {
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return nil
		}
		began := time.Now()
		nowBytes, err := space.measure()
		if err != nil {
			return child.Verdictf("%w", err)
		}
		if nowSteps := p.Steps(); nowSteps != steps || nowBytes != bytes {
			steps, bytes, stalled = nowSteps, nowBytes, 0
		} else if stalled += wait; timeout > 0 && stalled >= timeout {
			return child.Verdictf("the task made no progress for %v (--task-timeout)", timeout)
		}
		wait = min(max(superviseInterval, measureShare*time.Since(began)), measureShare*superviseInterval)
	}
}
