package standalone

import (
	"context"
	"errors"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/master"
	"github.com/gfskit/gfskit/mapreduce/coordinator"
)

// Tasks are cheap to redo, so a worker is given up sooner than a chunkserver.
const maxWorkerSilence = 10 * time.Second

// A Master is a master with the job coordinator on its port.
type Master struct {
	*master.Server
	coordinator *coordinator.Coordinator
	client      *gfs.Client
}

// StartMaster starts both. It sets cfg.Services.
func StartMaster(ctx context.Context, cfg master.Config) (*Master, error) {
	jobs := coordinator.New(coordinator.Config{DeadAfter: min(cfg.DeadAfter, maxWorkerSilence), Logger: cfg.Logger})
	cfg.Services = jobs.Register
	server, err := master.Start(ctx, cfg)
	if err != nil {
		return nil, err
	}
	client, err := gfs.Connect(ctx, gfs.Config{Masters: []string{server.Addr()}, Credentials: cfg.Credentials})
	if err != nil {
		return nil, errors.Join(err, server.Close())
	}
	jobs.Start(client)
	return &Master{server, jobs, client}, nil
}

// Close stops both.
func (m *Master) Close() error {
	m.coordinator.Close()
	m.client.Close()
	return m.Server.Close()
}
