// Package coordinator is the daemon that plans jobs, hands their tasks to
// workers and commits their output. It runs in the master's process and on its port.
package coordinator

import (
	"cmp"
	"context"
	"crypto/rand"
	"log/slog"
	"sync"
	"time"

	"google.golang.org/grpc"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/mapreduce/internal/schedule"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

const (
	tick = 50 * time.Millisecond

	defaultDeadAfter = 10 * time.Second
	minDeadAfter     = 2 * time.Second // tasks can keep a machine too busy for less
	localityDelay    = time.Second
	backupAfter      = 5 * time.Second
	retryPause       = time.Second
	starvedAfter     = time.Minute
	sweepInterval    = time.Minute
)

// Config holds the coordinator's settings. The zero value is usable.
type Config struct {
	// DeadAfter is how long a worker may be silent before its tasks go to
	// others. A job is given up when its client is silent three times as long.
	// The default is 10s, and the least is 2s.
	DeadAfter time.Duration
	Logger    *slog.Logger
}

// A Coordinator journals its jobs in the file system, and resumes those of the one before it.
type Coordinator struct {
	deadAfter time.Duration
	log       *slog.Logger
	ctx       context.Context // ends with Close
	cancel    context.CancelFunc
	tasks     sync.WaitGroup // added to under mu, and only while ctx lasts

	mu        sync.Mutex  // guards the fields below, and the jobs
	fs        *gfs.Client // set once, by Start
	ready     bool        // every job that has files is in jobs
	ticks     int64
	scheduler *schedule.Scheduler
	jobs      map[string]*job
	history   map[string]*pb.JobInfo // summaries of the jobs that have ended
	recalled  bool                   // history has those of earlier coordinators
	condemned string                 // the digest of an executable that is being removed
	changed   chan struct{}          // closed and replaced to wake the long polls
}

// New returns a coordinator. It and the master each need the other, so starting
// takes three steps: New, Register while the master starts, then Start.
func New(cfg Config) *Coordinator {
	c := &Coordinator{
		deadAfter: max(cmp.Or(cfg.DeadAfter, defaultDeadAfter), minDeadAfter),
		log:       cmp.Or(cfg.Logger, slog.New(slog.DiscardHandler)),
		jobs:      map[string]*job{},
		history:   map[string]*pb.JobInfo{},
		changed:   make(chan struct{}),
	}
	c.ctx, c.cancel = context.WithCancel(context.Background())
	c.scheduler = schedule.New(schedule.Config{
		DeadTicks:     int64(c.deadAfter / tick),
		LocalityTicks: int64(localityDelay / tick),
		StarvedTicks:  int64(starvedAfter / tick),
		BackupTicks:   int64(backupAfter / tick),
		Epoch:         rand.Text()[:6] + "-",
		Now:           time.Now,
	})
	return c
}

// Register adds the coordinator's service to a server. It fits master.Config.Services.
func (c *Coordinator) Register(server grpc.ServiceRegistrar) {
	pb.RegisterCoordinatorServiceServer(server, service{Coordinator: c})
}

// Start makes the coordinator accept jobs. The client must stay open until Close.
func (c *Coordinator) Start(fs *gfs.Client) {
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

// Close leaves the running jobs to the next coordinator.
func (c *Coordinator) Close() {
	c.mu.Lock()
	c.cancel()
	c.notify()
	c.mu.Unlock()
	c.tasks.Wait()
}

// spawn runs f in the background, unless the coordinator is closed. The caller holds mu.
func (c *Coordinator) spawn(f func()) {
	if c.ctx.Err() == nil {
		c.tasks.Go(f)
	}
}

func (c *Coordinator) every(interval time.Duration, f func()) {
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

func (c *Coordinator) tick() {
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
func (c *Coordinator) since(ticks int64) time.Duration { return time.Duration(c.ticks-ticks) * tick }

// notify wakes everyone in await. The caller holds mu.
func (c *Coordinator) notify() {
	close(c.changed)
	c.changed = make(chan struct{})
}

// await returns once ready, which is called with mu held, is true, or ctx ends.
func (c *Coordinator) await(ctx context.Context, ready func() bool) {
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
func pause(ctx context.Context) bool {
	select {
	case <-time.After(retryPause):
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}

var errNotReady = fault.Errorf(fault.Unavailable, "the coordinator is not ready")

// settle waits a short while for a condition of start-up, and otherwise has the caller try again.
func (c *Coordinator) settle(ctx context.Context, condition func() bool) error {
	settled := false
	c.longPoll(ctx, func() bool { settled = c.ready && condition(); return settled })
	if !settled || c.ctx.Err() != nil {
		return errNotReady
	}
	return nil
}

// admit holds a call back until the coordinator can tell which jobs exist.
func (c *Coordinator) admit(ctx context.Context) error {
	return c.settle(ctx, func() bool { return true })
}

// hold is await for a call, which must go to the next coordinator if this one closes.
func (c *Coordinator) hold(ctx context.Context, ready func() bool) error {
	done := false
	c.await(ctx, func() bool { done = ready(); return done || c.ctx.Err() != nil })
	if !done {
		return errNotReady
	}
	return nil
}

// longPoll is await, but returns in time for the next call to count as a heartbeat.
func (c *Coordinator) longPoll(ctx context.Context, ready func() bool) {
	ctx, cancel := context.WithTimeout(ctx, min(c.deadAfter/4, time.Second))
	defer cancel()
	c.await(ctx, ready)
}
