package chunkserver

import (
	"context"
	"fmt"
	"log/slog"
	"math"
	"strings"
	"time"

	"github.com/gfskit/gfskit/gfs/chunkserver/internal/primary"
	"github.com/gfskit/gfskit/gfs/chunkserver/internal/store"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// reportBatch keeps each report's hold on the master to a few milliseconds.
const reportBatch = 8192

// session keeps the master informed.
type session struct {
	master      gfsv1.RegistryServiceClient
	store       *store.Store
	leases      *primary.Table
	logger      *slog.Logger
	location    *gfsv1.Location
	incarnation uint64
	deletions   chan []*gfsv1.Deletion

	terms    *gfsv1.RegisterResponse
	sequence uint64
}

func (s *session) deadAfter() time.Duration { return time.Duration(s.terms.GetDeadAfter()) }

// run sends heartbeats until ctx ends or a master refuses this server.
func (s *session) run(ctx context.Context) error {
	for sleep(ctx, time.Duration(s.terms.GetHeartbeatInterval())) {
		if err := s.persist(ctx, s.report); err != nil && ctx.Err() == nil {
			return err
		}
		s.store.DropClones(max(2*s.deadAfter(), time.Minute))
	}
	return nil
}

func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

// persist retries for as long as the master is away.
func (s *session) persist(ctx context.Context, call func(context.Context) error) error {
	backoff := rpc.Backoff{Timeout: math.MaxInt64}
	for failures := 0; ; failures++ {
		err := call(ctx)
		if !fault.Transient(err) {
			return err
		}
		if failures == 0 {
			s.logger.Warn("waiting for the master", "error", err)
		}
		if backoff.Wait(ctx, err) != nil {
			return fmt.Errorf("%w while waiting for the master: %w", ctx.Err(), err)
		}
	}
}

func (s *session) register(ctx context.Context) error {
	terms, err := s.master.Register(ctx, &gfsv1.RegisterRequest{
		ClusterId: s.store.ClusterID, ServerId: s.store.ServerID, Incarnation: s.incarnation, Location: s.location,
	})
	if err == nil {
		s.terms = terms
		s.store.MarkChanged(s.store.Handles()...)
	}
	return err
}

// report sends heartbeats until the master has heard every change.
func (s *session) report(ctx context.Context) error {
	for {
		changes, more := s.store.TakeChanges(reportBatch)
		s.sequence++
		req := &gfsv1.HeartbeatRequest{
			ServerId: s.store.ServerID, Incarnation: s.incarnation, Session: s.terms.GetSession(), Sequence: s.sequence,
			Report: reportOf(changes), More: more, Disks: s.disks(), Extend: s.leases.TakeUsed(),
		}
		resp, err := s.master.Heartbeat(ctx, req)
		if fault.KindOf(err) == fault.Stale {
			if err = s.register(ctx); err == nil {
				continue
			}
		}
		if err != nil {
			s.store.MarkChanged(req.GetReport().GetHandles()...)
			return err
		}
		if len(resp.GetDeletions()) > 0 {
			select {
			case s.deletions <- resp.GetDeletions():
			default: // the master repeats them until they are reported done
			}
		}
		if !more {
			return nil
		}
	}
}

func reportOf(changes []store.Change) *gfsv1.Report {
	report := new(gfsv1.Report)
	for _, change := range changes {
		state := gfsv1.ReplicaState_REPLICA_STATE_SOUND
		switch {
		case change.Gone:
			state = gfsv1.ReplicaState_REPLICA_STATE_GONE
		case change.Damaged:
			state = gfsv1.ReplicaState_REPLICA_STATE_DAMAGED
		case change.Blank:
			state = gfsv1.ReplicaState_REPLICA_STATE_BLANK
		}
		report.Handles = append(report.Handles, change.Handle)
		report.Versions = append(report.Versions, change.Version)
		report.States = append(report.States, state)
	}
	return report
}

func (s *session) disks() (disks []*gfsv1.DiskStatus) {
	for _, status := range s.store.Probe() {
		disk := &gfsv1.DiskStatus{Path: validText(status.Path), TotalBytes: status.TotalBytes, FreeBytes: status.FreeBytes, UsedBytes: status.UsedBytes}
		if status.Failure != nil {
			disk.Failure = validText(status.Failure.Error())
		}
		disks = append(disks, disk)
	}
	return disks
}

// validText makes a local path fit for a protobuf string.
func validText(s string) string { return strings.ToValidUTF8(s, "\uFFFD") }

// deleteAll works apart from the heartbeats, which a slow disk must not delay.
func (s *session) deleteAll(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case batch := <-s.deletions:
			for _, d := range batch {
				if ctx.Err() != nil {
					return
				}
				s.leases.End(d.GetHandle(), d.GetBelowVersion())
				_ = s.store.Delete(d.GetHandle(), d.GetBelowVersion()) // a failure takes its disk out of service
			}
		}
	}
}
