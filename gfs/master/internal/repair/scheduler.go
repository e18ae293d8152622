package repair

import (
	"cmp"
	"context"
	"log/slog"
	"math"
	"slices"
	"time"

	"github.com/gfskit/gfskit/gfs/master/internal/cluster"
	"github.com/gfskit/gfskit/gfs/master/internal/lease/protocol"
	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/placement"
	"github.com/gfskit/gfskit/internal/fault"
)

const (
	// jobsPerServer bounds the copies that one server sends or receives at once.
	jobsPerServer = 2
	// lookahead bounds how far past tasks that wait for busy servers a dispatch looks.
	lookahead = 256
	maxRest   = time.Hour
)

// Limits keep repairs from crowding out clients.
type Limits struct {
	// Jobs bounds the repairs in the cluster at once. Zero allows one for each live server.
	Jobs int
	// BytesPerSecond throttles each copy.
	BytesPerSecond int64
}

// Scheduler runs repairs. Only Run's goroutine touches it.
type Scheduler struct {
	monitor *Monitor
	reshape func(context.Context, protocol.Job) error
	limits  Limits
	logger  *slog.Logger

	queue    []task
	running  map[namespace.Handle]protocol.Job
	load     map[cluster.Num]int
	rests    map[namespace.Handle]rest
	finished chan outcome
}

// rest keeps a chunk that cannot be repaired from being tried without end.
type rest struct {
	length  time.Duration
	until   time.Time
	holders int // the rest ends early if this changes
}

type outcome struct {
	job protocol.Job
	err error
}

// NewScheduler returns a scheduler that carries its jobs out with reshape.
func NewScheduler(monitor *Monitor, reshape func(context.Context, protocol.Job) error, limits Limits, logger *slog.Logger) *Scheduler {
	return &Scheduler{
		monitor: monitor, reshape: reshape, limits: limits, logger: logger,
		running: map[namespace.Handle]protocol.Job{}, load: map[cluster.Num]int{},
		rests: map[namespace.Handle]rest{}, finished: make(chan outcome),
	}
}

// Run repairs until ctx ends, and waits for its jobs.
func (s *Scheduler) Run(ctx context.Context) {
	registry := s.monitor.registry
	ticker := time.NewTicker(registry.Interval())
	defer ticker.Stop()
	defer s.monitor.board.clear()
	var last pass
	full := false // the last survey filled the queue
	for {
		select {
		case <-ctx.Done():
			for range s.running {
				<-s.finished
			}
			return
		case done := <-s.finished:
			s.finish(done)
			s.finishOthers()
		case <-ticker.C:
			if registry.Settled() && s.monitor.due(last) {
				last, s.queue = s.monitor.survey(s.resting)
				full = len(s.queue) == maxQueued
				s.forgetRests()
			}
		}
		if registry.Settled() {
			s.dispatch(ctx)
		}
		s.monitor.board.showQueue(s.queue, full)
	}
}

func (s *Scheduler) resting(handle namespace.Handle) bool {
	r, ok := s.rests[handle]
	return ok && time.Now().Before(r.until) && r.holders == len(s.monitor.registry.Holders(handle))
}

func (s *Scheduler) forgetRests() {
	for handle, r := range s.rests {
		if time.Since(r.until) > maxRest {
			delete(s.rests, handle)
		}
	}
}

func (s *Scheduler) dispatch(ctx context.Context) {
	if len(s.queue) == 0 {
		return
	}
	servers := s.monitor.registry.Servers()
	planner := placement.NewPlanner(servers, s.monitor.store.Settings().ChunkSize)
	live := len(slices.DeleteFunc(slices.Clone(servers), func(s cluster.Server) bool { return !s.Live }))
	for i := 0; i < min(len(s.queue), lookahead) && len(s.running) < cmp.Or(s.limits.Jobs, live); {
		job, ready, wait := s.plan(planner, s.queue[i])
		if wait {
			i++
			continue
		}
		need := s.queue[i].rank.need
		s.queue = slices.Delete(s.queue, i, i+1)
		if ready {
			s.running[job.Handle] = job
			s.charge(job, 1)
			s.monitor.board.start(job, need)
			go func() { s.finished <- outcome{job, s.reshape(ctx, job)} }()
		}
	}
}

// plan returns a job that is ready, or says to wait for busy servers, or neither.
func (s *Scheduler) plan(planner *placement.Planner, t task) (job protocol.Job, ready, wait bool) {
	holders := s.monitor.registry.Holders(t.handle)
	if _, running := s.running[t.handle]; running || len(holders) == 0 || s.resting(t.handle) {
		return job, false, false
	}
	job = protocol.Job{Handle: t.handle, Goal: t.goal, Change: t.move, BytesPerSecond: s.limits.BytesPerSecond}
	cost := func(h cluster.Holder) int {
		if h.Unreachable {
			return math.MaxInt
		}
		return s.load[h.Num]
	}
	job.Source = slices.MinFunc(holders, func(a, b cluster.Holder) int { return cmp.Compare(cost(a), cost(b)) })
	busy := func(server cluster.Num) bool { return s.load[server] >= jobsPerServer }
	if t.move.Add != nil {
		calm := len(holders) == t.goal && !slices.ContainsFunc(holders, func(h cluster.Holder) bool { return !h.Responsive })
		wait = calm && len(s.running) > 0 // one move at a time
		return job, calm && !wait, wait
	}
	if busy(job.Source.Num) { // asked first, because a plan looks at every server
		return job, false, true
	}
	if job.Change, ready = planner.Plan(t.goal, holders, busy); !ready {
		_, wait = planner.Plan(t.goal, holders, func(cluster.Num) bool { return false })
	}
	return job, ready, wait
}

func (s *Scheduler) charge(job protocol.Job, jobs int) {
	s.load[job.Source.Num] += jobs
	if job.Add != nil {
		s.load[job.Add.Num] += jobs
	}
}

// finishOthers lets one dispatch, which costs a pass over the servers and the queue, follow many jobs.
func (s *Scheduler) finishOthers() {
	for {
		select {
		case done := <-s.finished:
			s.finish(done)
		default:
			return
		}
	}
}

func (s *Scheduler) finish(done outcome) {
	handle := done.job.Handle
	delete(s.running, handle)
	s.charge(done.job, -1)
	if done.err == nil || fault.KindOf(done.err) == fault.NotExist {
		s.monitor.board.end(handle, nil)
		delete(s.rests, handle)
		return
	}
	s.monitor.board.end(handle, done.err)
	interval := s.monitor.registry.Interval()
	limit := maxRest
	if fault.KindOf(done.err) != fault.Corrupt {
		limit = 30 * interval // a server or a disk was at fault, and another may do
	}
	length := min(max(2*s.rests[handle].length, interval), limit)
	s.rests[handle] = rest{length, time.Now().Add(length), len(s.monitor.registry.Holders(handle))}
	s.logger.Warn("cannot repair a chunk", "chunk", handle, "retry", length, "error", done.err)
}
