package standalone

import (
	"context"
	"time"

	"google.golang.org/grpc"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/master"
	"github.com/gfskit/gfskit/internal/observe"
	"github.com/gfskit/gfskit/internal/rpc"
	"github.com/gfskit/gfskit/internal/seam"
	"github.com/gfskit/gfskit/mapreduce/coordinator"
)

// Tasks are cheap to redo, so a worker is given up sooner than a chunkserver.
const maxWorkerSilence = 10 * time.Second

// StartMaster starts a master that runs a job coordinator whenever it leads. It sets cfg.Services.
func StartMaster(ctx context.Context, cfg master.Config) (server *master.Server, err error) {
	started := make(chan struct{})
	defer close(started)
	dial, observer := seam.From(ctx).Dial, observe.From(ctx)
	cfg.Services = func(services grpc.ServiceRegistrar) func() {
		jobs := coordinator.New(coordinator.Config{DeadAfter: min(cfg.DeadAfter, maxWorkerSilence), Logger: cfg.Logger})
		measured := &measuring{ServiceRegistrar: services, observer: observer}
		jobs.Register(measured)
		reign, end := context.WithCancel(context.Background())
		ended := make(chan struct{})
		go func() {
			defer close(ended)
			defer jobs.Close()
			select {
			case <-started:
			case <-reign.Done():
				return
			}
			if server != nil {
				coordinate(reign, jobs, gfs.Config{Masters: []string{server.Addr()}, Credentials: cfg.Credentials, Dial: dial})
			}
		}()
		return func() { measured.stop(); end(); <-ended }
	}
	return master.Start(ctx, cfg)
}

// measuring publishes the gauges of the services that are registered through it.
type measuring struct {
	grpc.ServiceRegistrar
	observer observe.Observer
	removals []func()
}

func (m *measuring) RegisterService(desc *grpc.ServiceDesc, impl any) {
	if source, ok := impl.(observe.Source); ok {
		m.removals = append(m.removals, m.observer.Measure(source.Measure))
	}
	m.ServiceRegistrar.RegisterService(desc, impl)
}

func (m *measuring) stop() {
	for _, remove := range m.removals {
		remove()
	}
}

// coordinate runs a coordinator until the reign ends. Its client is pinned to
// its own master, so once that is deposed it can change nothing.
func coordinate(reign context.Context, jobs *coordinator.Coordinator, cfg gfs.Config) {
	for reign.Err() == nil {
		client, err := gfs.Connect(rpc.Pin(reign), cfg)
		if err != nil {
			select {
			case <-reign.Done():
			case <-time.After(time.Second):
			}
			continue
		}
		jobs.Start(client)
		<-reign.Done()
		jobs.Close()
		client.Close()
	}
}
