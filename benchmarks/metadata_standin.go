package main

import (
	"context"
	"fmt"
	"net"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

const (
	standIns    = 12
	reportBatch = 8192 // as a chunkserver's
)

// standIn plays chunkservers that hold three replicas of each of the master's
// chunks. It returns when all have reported; they go on sending heartbeats.
func (m *bigMaster) standIn(ctx context.Context, addr string) error {
	pool := rpc.NewPool(nil, "")
	m.borrowed = append(m.borrowed, pool)
	registry := gfsv1.NewRegistryServiceClient(pool.Control(addr))
	var group errgroup.Group
	for server := range standIns {
		// A port of its own, so that the master is never told of a stranger's.
		port, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return err
		}
		m.borrowed = append(m.borrowed, port)
		group.Go(func() error { return m.report(ctx, registry, server, port.Addr().String()) })
	}
	if err := group.Wait(); err != nil {
		return err
	}
	usage, err := gfsv1.NewMasterServiceClient(pool.Control(addr)).Usage(ctx, &gfsv1.UsageRequest{Path: "/sample"})
	if err == nil && usage.GetStoredBytes() != 3*usage.GetBytes() {
		err = fmt.Errorf("the master has located %d bytes of replicas for %d of files", usage.GetStoredBytes(), usage.GetBytes())
	}
	return err
}

func (m *bigMaster) report(ctx context.Context, registry gfsv1.RegistryServiceClient, server int, addr string) error {
	id := fmt.Sprint("server", server)
	terms, err := registry.Register(ctx, &gfsv1.RegisterRequest{ServerId: id, Location: &gfsv1.Location{Address: addr, Host: id}})
	if err != nil {
		return err
	}
	var sequence uint64
	beat := func(report *gfsv1.Report, more bool) error {
		sequence++
		_, err := registry.Heartbeat(ctx, &gfsv1.HeartbeatRequest{ServerId: id, Session: terms.GetSession(), Audit: terms.GetAudit(), Sequence: sequence, Report: report, More: more})
		return err
	}
	report := new(gfsv1.Report)
	for i := range m.files {
		if (i+server)%standIns < 3 {
			handle := m.firstHandle + uint64(i)
			report.Handles, report.Versions = append(report.Handles, handle), append(report.Versions, handle)
			report.States = append(report.States, gfsv1.ReplicaState_REPLICA_STATE_SOUND)
		}
		if last := i == m.files-1; last || len(report.GetHandles()) == reportBatch {
			if err := beat(report, !last); err != nil {
				return err
			}
			report = new(gfsv1.Report)
		}
	}
	go func() {
		for beat(nil, false) == nil {
			time.Sleep(time.Duration(terms.GetHeartbeatInterval()))
		}
	}()
	return nil
}
