// Package worker is the daemon that runs jobs' tasks, each in a child process
// started from the job's own executable, and serves their output to other tasks.
//
// A worker runs whatever program the cluster's users submit. In the cluster a task
// acts as its job's submitter; on the machine, as Config.TaskUser.
package worker

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/discover"
	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/observe"
	"github.com/gfskit/gfskit/internal/release"
	"github.com/gfskit/gfskit/internal/rpc"
	"github.com/gfskit/gfskit/internal/wiring"
	"github.com/gfskit/gfskit/mapreduce/internal/child"
	"github.com/gfskit/gfskit/mapreduce/internal/executable"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

const (
	// homeName is the only entry of Config.Dir that a worker touches. It carries the layout's version.
	homeName = "worker-v1"
	// patience is how long the coordinator may be away between two lines in the log.
	patience = 30 * time.Second

	defaultScratchLimit = 100 << 30
	defaultProgramCache = 1 << 30
)

// Config says where a worker runs. Only Dir is required.
type Config struct {
	// Masters and Credentials are found as a client finds them if they are empty.
	Masters     []string
	Credentials string
	// Dir holds cached executables and the jobs' intermediate files. None of it is precious.
	Dir string
	// Listen defaults to a free port on loopback, and Advertise to the address listened on.
	Listen, Advertise string
	// Insecure allows an address other than loopback.
	Insecure bool
	// Host and Rack are compared with the chunkservers'. Host defaults to the host name.
	Host, Rack string
	// Slots is how many tasks run at once; by default, one for each CPU.
	Slots int
	// TaskUser is the account of this machine that tasks run as, which takes root.
	// By default it is the worker's own, and a task can read whatever the worker can.
	TaskUser string
	// ScratchLimit is the bytes that jobs may keep in Dir; a task that passes it
	// fails. ProgramCache is the bytes of executables that stay for later jobs.
	// The defaults are 100 GiB and 1 GiB.
	ScratchLimit, ProgramCache int64
	Logger                     *slog.Logger
}

// A Server is a running worker.
type Server struct {
	info               *pb.Worker
	target             discover.Target
	jobsDir, tokensDir string
	account            *child.Account // nil if tasks run as the worker
	log                *slog.Logger

	lock        io.Closer
	rpc         *rpc.Server
	pool        *rpc.Pool
	fs          *gfs.Client
	coordinator pb.CoordinatorServiceClient
	programs    *programCache
	idle        idleChildren
	scratch     budget
	running     atomic.Int64 // attempts
	served      sync.Map     // a copy of jobs, for the shuffle

	// Only the polling goroutine uses these.
	jobs     map[string]*job
	attempts map[string]context.CancelFunc

	tasks  sync.WaitGroup // all goroutines but the polling one
	guard  *auth.Guard
	cancel context.CancelFunc
	done   chan struct{} // closed when everything has stopped
	err    error         // why; read it after done
}

// Start returns once the coordinator knows the worker. It waits for an absent
// master until ctx ends; after that, ctx has no effect.
func Start(ctx context.Context, cfg Config) (*Server, error) {
	return StartWired(ctx, cfg, wiring.Set{})
}

// StartWired is [Start] for this module's own programs and tests.
func StartWired(ctx context.Context, cfg Config, wires wiring.Set) (*Server, error) {
	wires = wires.WithDefaults()
	s := &Server{
		log:      cmp.Or(cfg.Logger, slog.New(slog.DiscardHandler)),
		jobs:     map[string]*job{},
		attempts: map[string]context.CancelFunc{},
		done:     make(chan struct{}),
	}
	if err := s.open(ctx, cfg, wires.Observer); err != nil {
		s.release()
		return nil, err
	}
	ctx, s.cancel = context.WithCancel(context.WithoutCancel(ctx))
	s.publish(wires.Observer, &s.running)
	rpc.FollowTrust(ctx, s.guard, s.pool, s.target.Masters)
	go func() {
		defer close(s.done)
		s.err = s.obey(ctx)
		for id := range s.jobs {
			s.drop(id)
		}
		s.tasks.Wait()
		s.release()
	}()
	return s, nil
}

func (s *Server) open(ctx context.Context, cfg Config, observer observe.Observer) (err error) {
	if cfg.Dir == "" || cfg.Slots < 0 {
		return fault.Errorf(fault.Invalid, "a worker needs a directory and a positive number of slots")
	}
	if cfg.ScratchLimit < 0 || cfg.ProgramCache < 0 {
		return fault.Errorf(fault.Invalid, "a worker's limits cannot be negative")
	}
	if s.target, err = discover.Resolve(cfg.Masters, cfg.Credentials); err != nil {
		return err
	}
	if s.target.Credentials != "" { // the task user is tested in another working directory
		if s.target.Credentials, err = filepath.Abs(s.target.Credentials); err != nil {
			return err
		}
	}
	guard, err := auth.LoadGuard(s.target.Credentials)
	if err != nil {
		return err
	}
	s.guard = guard
	child.SealDescriptors()
	if err := s.chooseAccount(cfg.TaskUser); err != nil {
		return fmt.Errorf("cannot run tasks as %q: %w", cfg.TaskUser, err)
	}
	guard.LogRenewals(cfg.Logger)
	if cfg.Host == "" {
		if cfg.Host, err = os.Hostname(); err != nil {
			return err
		}
	}
	s.rpc, err = rpc.Listen(rpc.ServerConfig{Listen: cfg.Listen, Advertise: cfg.Advertise, Insecure: cfg.Insecure, Guard: guard, Observer: observer})
	if err != nil {
		return err
	}
	if err := s.claim(cfg.Dir, cfg.TaskUser); err != nil {
		return err
	}
	s.scratch.limit, s.programs.limit = cmp.Or(cfg.ScratchLimit, defaultScratchLimit), cmp.Or(cfg.ProgramCache, defaultProgramCache)
	pb.RegisterShuffleServiceServer(s.rpc, shuffleService{worker: s})
	s.rpc.Start()

	s.info = &pb.Worker{
		Id: rand.Text(), Address: s.rpc.Addr(), Host: cfg.Host, Rack: cfg.Rack,
		Platform: executable.Platform, Slots: int32(cmp.Or(cfg.Slots, runtime.GOMAXPROCS(0))),
		Version: release.Version(), FeatureLevel: uint32(release.Latest),
	}
	s.idle.limit = int(s.info.Slots)
	s.pool = rpc.NewPool(nil, guard.Credentials())
	s.coordinator = pb.NewCoordinatorServiceClient(rpc.NewMasters(s.pool, s.target.Masters, patience))
	// Any orders in the answer come again with the next poll.
	if _, err := s.poll(ctx); err != nil {
		return err
	}
	s.fs, err = gfs.Connect(ctx, gfs.Config{Masters: s.target.Masters, Credentials: s.target.Credentials, Host: cfg.Host, Rack: cfg.Rack})
	return err
}

// claim locks the directory and removes what a worker that was killed left there.
func (s *Server) claim(dir, taskUser string) error {
	home, err := filepath.Abs(filepath.Join(dir, homeName))
	if err != nil {
		return err
	}
	mode := os.FileMode(0o700)
	if s.account != nil {
		mode = 0o711
	}
	if err := os.MkdirAll(home, mode); err != nil {
		return err
	}
	if home, err = filepath.EvalSymlinks(home); err != nil { // so that the directories that are checked are those in use
		return err
	}
	if s.lock, err = (disk.OS{}).Lock(filepath.Join(home, "lock")); errors.Is(err, disk.ErrLocked) {
		return fmt.Errorf("another worker is using %s", dir)
	} else if err != nil {
		return err
	}
	if err := os.Chmod(home, mode); err != nil {
		return err
	}
	if err := s.checkHome(home); err != nil {
		return fmt.Errorf("cannot run tasks as %q: %w", taskUser, err)
	}
	s.jobsDir, s.tokensDir = filepath.Join(home, "jobs"), filepath.Join(home, "tokens")
	s.programs = &programCache{dir: filepath.Join(home, "programs"), turn: make(chan struct{}, 1)}
	// The cache starts empty too, since its files are not synced and a crash may have torn them.
	for _, dir := range []string{s.jobsDir, s.tokensDir, s.programs.dir} {
		if err := errors.Join(os.RemoveAll(dir), os.Mkdir(dir, mode), os.Chmod(dir, mode)); err != nil {
			return err
		}
	}
	return nil
}

// release closes as much as open got to.
func (s *Server) release() {
	if s.rpc != nil {
		s.rpc.Close()
	}
	if s.pool != nil {
		s.pool.Close()
	}
	if s.fs != nil {
		s.fs.Close()
	}
	if s.lock != nil {
		s.lock.Close()
	}
}

// Addr returns the address at which other workers reach this one.
func (s *Server) Addr() string { return s.info.Address }

// Done is closed when the worker has stopped. If that was not by Close, Close returns why.
func (s *Server) Done() <-chan struct{} { return s.done }

// Close kills the running tasks and removes the jobs' files. Other workers redo the work.
func (s *Server) Close() error {
	s.cancel()
	<-s.done
	return s.err
}
