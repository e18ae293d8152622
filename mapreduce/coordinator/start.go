// Package coordinator runs a master that also coordinates jobs: it plans them,
// hands their tasks to workers and commits their output. This is what `gfs master`
// runs; package master alone serves only the file system, and lets no topic expire.
package coordinator

import (
	"cmp"
	"context"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/master"
	"github.com/gfskit/gfskit/internal/observe"
	"github.com/gfskit/gfskit/internal/release"
	"github.com/gfskit/gfskit/internal/rpc"
	"github.com/gfskit/gfskit/internal/wiring"
	"github.com/gfskit/gfskit/mapreduce/coordinator/internal/outputs"
	"github.com/gfskit/gfskit/mapreduce/coordinator/internal/topics"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

const (
	defaultDeadAfter = 10 * time.Second // tasks are cheap to redo, so less than a chunkserver's
	minDeadAfter     = 2 * time.Second  // tasks can keep a machine too busy for less
)

// Config describes a master and its coordinator. Only Master.Dir is required.
type Config struct {
	Master master.Config
	// WorkerDeadAfter is how long a worker may be silent before its tasks go to others. A job
	// is given up when its client is silent three times as long. The default is 10 s,
	// or Master.DeadAfter if that is shorter. The least is 2 s.
	WorkerDeadAfter time.Duration
}

func (c Config) deadAfter() time.Duration {
	return max(minDeadAfter, cmp.Or(c.WorkerDeadAfter, min(c.Master.DeadAfter, defaultDeadAfter), defaultDeadAfter))
}

// Start is [master.Start] for a master that coordinates jobs whenever it leads, and
// rolls and expires topics. Jobs are journalled in the file system, so each leader
// resumes those of the one before.
func Start(ctx context.Context, cfg Config) (*master.Server, error) {
	return StartWired(ctx, cfg, wiring.Set{})
}

// StartWired is [Start] for this module's own programs and tests.
func StartWired(ctx context.Context, cfg Config, wires wiring.Set) (server *master.Server, err error) {
	wires = wires.WithDefaults()
	started := make(chan struct{})
	defer close(started)
	dial, observer := wires.Dial, wires.Observer
	wires.Lead = func(host wiring.Host) wiring.Guest {
		jobs := newCoordinator(host.Level, cfg.deadAfter(), cfg.Master.Logger)
		users := new(outputs.Users)
		pb.RegisterCoordinatorServiceServer(host.Services, notingService{service{coordinator: jobs}, users})
		unmeasure := observer.Measure(jobs.measure)
		reign, end := context.WithCancel(context.Background())
		ended := make(chan struct{})
		go func() {
			defer close(ended)
			defer jobs.stop()
			select {
			case <-started:
			case <-reign.Done():
				return
			}
			if server != nil {
				jobs.serve(reign, gfs.Config{Masters: []string{server.Addr()}, Credentials: cfg.Master.Credentials, Dial: dial}, observer, users)
			}
		}()
		return guest{jobs, func() { unmeasure(); end(); <-ended }}
	}
	return master.StartWired(ctx, cfg.Master, wires)
}

// notingService tells the metrics of outputs with which rights each user's jobs run.
type notingService struct {
	service
	users *outputs.Users
}

func (s notingService) CreateJob(ctx context.Context, req *pb.CreateJobRequest) (*pb.CreateJobResponse, error) {
	s.users.Note(submitter(ctx))
	return s.service.CreateJob(ctx, req)
}

// guest is a coordinator as its master sees it.
type guest struct {
	jobs *coordinator
	end  func()
}

func (g guest) Behind(level release.Level) ([]string, bool) { return g.jobs.workersBehind(level) }
func (g guest) Stop()                                       { g.end() }

// serve runs the coordinator, measures outputs and looks after topics until the reign ends.
// The client is pinned to its own master, so once that is deposed neither can change anything.
func (c *coordinator) serve(reign context.Context, cfg gfs.Config, observer observe.Observer, users *outputs.Users) {
	for reign.Err() == nil {
		client, err := gfs.Connect(rpc.Pin(reign), cfg)
		if err != nil {
			pause(reign)
			continue
		}
		c.start(client)
		unmeasure := observer.Measure(outputs.Measure(reign, client, users, c.log))
		topics.Serve(reign, client, observer, c.log)
		<-reign.Done()
		unmeasure()
		c.stop()
		client.Close()
	}
}
