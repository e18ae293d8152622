package coordinator

import (
	"cmp"
	"context"
	"crypto/rand"
	"log/slog"
	"sync"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/release"
	"github.com/gfskit/gfskit/internal/rpc"
	"github.com/gfskit/gfskit/mapreduce/internal/schedule"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

const (
	tick = 50 * time.Millisecond

	localityDelay = time.Second
	backupAfter   = 5 * time.Second
	retryPause    = time.Second
	starvedAfter  = time.Minute
	sweepInterval = time.Minute
)

// A coordinator journals its jobs in the file system, and resumes those of the one before it.
type coordinator struct {
	id        string               // no other coordinator has it
	level     func() release.Level // the cluster's
	deadAfter time.Duration
	log       *slog.Logger
	ctx       context.Context // ends with stop
	cancel    context.CancelFunc
	tasks     sync.WaitGroup // added to under mu, and only while ctx lasts

	mu        sync.Mutex  // guards the fields below, and the jobs
	fs        *gfs.Client // set once, by start
	ready     bool        // every job that has files is in jobs
	readyAt   int64       // the tick since when; no worker is heard before it
	ticks     int64
	scheduler *schedule.Scheduler
	jobs      map[string]*job
	history   map[string]*pb.JobInfo // summaries of the jobs that have ended
	unstored  map[string]*pb.JobInfo // those of them that are in no file yet, in brief
	recalled  bool                   // history has those of earlier coordinators
	condemned string                 // the digest of an executable that is being removed
	changed   chan struct{}          // closed and replaced to wake the long polls
}

func newCoordinator(level func() release.Level, deadAfter time.Duration, log *slog.Logger) *coordinator {
	c := &coordinator{
		id:        rand.Text(),
		level:     level,
		deadAfter: deadAfter,
		log:       cmp.Or(log, slog.New(slog.DiscardHandler)),
		jobs:      map[string]*job{},
		history:   map[string]*pb.JobInfo{},
		unstored:  map[string]*pb.JobInfo{},
		changed:   make(chan struct{}),
	}
	c.ctx, c.cancel = context.WithCancel(context.Background())
	c.scheduler = schedule.New(schedule.Config{
		DeadTicks:     int64(c.deadAfter / tick),
		LocalityTicks: int64(localityDelay / tick),
		StarvedTicks:  int64(starvedAfter / tick),
		BackupTicks:   int64(backupAfter / tick),
		Epoch:         c.id[:6] + "-",
		Now:           time.Now,
	})
	return c
}

// start makes the coordinator accept jobs. The client must stay open until stop.
func (c *coordinator) start(fs *gfs.Client) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.fs = fs
	c.spawn(func() { c.every(tick, c.tick) })
	c.spawn(func() {
		if !c.adoptJobs() {
			return
		}
		c.recall()
		c.sweep()
		c.every(sweepInterval, c.sweep)
	})
}

// stop leaves the running jobs to the next coordinator.
func (c *coordinator) stop() {
	c.mu.Lock()
	c.cancel()
	c.notify()
	c.mu.Unlock()
	c.tasks.Wait()
}

// spawn runs f in the background, unless the coordinator is closed. The caller holds mu.
func (c *coordinator) spawn(f func()) {
	if c.ctx.Err() == nil {
		c.tasks.Go(f)
	}
}

func (c *coordinator) every(interval time.Duration, f func()) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			f()
		case <-c.ctx.Done():
			return
		}
	}
}

func (c *coordinator) tick() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.ticks++
	for _, j := range c.jobs {
		if c.since(j.watched) > 3*c.deadAfter && !j.released && !j.loading && !j.spec.GetDetached() {
			c.log.Warn("giving up a job whose client is gone", "job", j.id)
			j.release(errAbandoned)
			c.notify()
		}
	}
	if c.scheduler.Tick() {
		c.notify()
	}
}

// since does not count time for which the process was paused.
func (c *coordinator) since(ticks int64) time.Duration { return time.Duration(c.ticks-ticks) * tick }

// notify wakes everyone in await. The caller holds mu.
func (c *coordinator) notify() {
	close(c.changed)
	c.changed = make(chan struct{})
}

// await returns once ready, which is called with mu held, is true, or ctx ends.
func (c *coordinator) await(ctx context.Context, ready func() bool) {
	for {
		c.mu.Lock()
		done, changed := ready(), c.changed
		c.mu.Unlock()
		if done {
			return
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return
		}
	}
}

// pause waits before a retry, and reports whether ctx still lasts.
func pause(ctx context.Context) bool { return rpc.Sleep(ctx, retryPause) }

var errNotReady = fault.Errorf(fault.Unavailable, "the coordinator is not ready")

// settle waits a short while for a condition of start-up, and otherwise has the caller try again.
func (c *coordinator) settle(ctx context.Context, condition func() bool) error {
	settled := false
	c.longPoll(ctx, func() bool { settled = c.ready && condition(); return settled })
	if !settled || c.ctx.Err() != nil {
		return errNotReady
	}
	return nil
}

// admit holds a call back until the coordinator can tell which jobs exist.
func (c *coordinator) admit(ctx context.Context) error {
	return c.settle(ctx, func() bool { return true })
}

// hold is await for a call, which must go to the next coordinator if this one closes.
func (c *coordinator) hold(ctx context.Context, ready func() bool) error {
	done := false
	c.await(ctx, func() bool { done = ready(); return done || c.ctx.Err() != nil })
	if !done {
		return errNotReady
	}
	return nil
}

// longPoll is await, but returns in time for the next call to count as a heartbeat.
func (c *coordinator) longPoll(ctx context.Context, ready func() bool) {
	ctx, cancel := context.WithTimeout(ctx, min(c.deadAfter/4, time.Second))
	defer cancel()
	c.await(ctx, ready)
}
