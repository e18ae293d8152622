package chunkserver

import (
	"context"
	"strings"

	"github.com/gfskit/gfskit/gfs/chunkserver/internal/store"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/release"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// reportBatch keeps each report's hold on the master to a few milliseconds.
const reportBatch = 8192

// session keeps one master informed.
type session struct {
	*reporter
	master gfsv1.RegistryServiceClient
	feed   *store.Feed

	terms           *gfsv1.RegisterResponse // nil until it has registered
	sequence, audit uint64
	leading         bool
}

func (s *session) register(ctx context.Context) (err error) {
	s.terms, err = s.master.Register(ctx, &gfsv1.RegisterRequest{
		ClusterId: s.clusterID(), ServerId: s.store.ServerID, Incarnation: s.incarnation, Location: s.location,
		Version: release.Version(), FeatureLevel: uint32(release.Latest),
	})
	if err == nil {
		err = s.join(s.terms)
	}
	if err != nil {
		s.terms = nil
		return err
	}
	s.follow(s.terms.GetFeatureLevel())
	s.audit = s.terms.GetAudit()
	s.feed.Add(s.store.Handles())
	return nil
}

// follow takes up the formats that the cluster's feature level allows.
func (s *session) follow(level uint32) {
	if release.LevelOf(level) >= release.Transactions {
		s.store.Upgrade()
	}
}

// report sends heartbeats until the master has heard every change, and returns the last answer.
func (s *session) report(ctx context.Context) (*gfsv1.HeartbeatResponse, error) {
	for {
		if s.terms == nil {
			if err := s.register(ctx); err != nil {
				return nil, err
			}
		}
		changes, more := s.feed.Take(reportBatch)
		s.sequence++
		read, written := s.store.Traffic()
		req := &gfsv1.HeartbeatRequest{
			ServerId: s.store.ServerID, Incarnation: s.incarnation, Session: s.terms.GetSession(), Sequence: s.sequence,
			Audit: s.audit, Report: reportOf(changes, s.terms), More: more, Disks: s.disks(),
			Traffic: &gfsv1.Traffic{Read: read, Written: written},
		}
		if s.leading {
			req.Leases = s.leases.TakeUsed()
			for _, lease := range req.GetLeases() {
				req.Extend = append(req.Extend, lease.GetHandle())
			}
		}
		resp, err := s.master.Heartbeat(ctx, req)
		if fault.KindOf(err) == fault.Stale {
			s.terms = nil
			continue
		} else if err != nil {
			s.feed.Add(req.GetReport().GetHandles())
			return nil, err
		}
		s.follow(resp.GetFeatureLevel())
		s.feed.Add(resp.GetRecheck())
		if len(resp.GetDeletions()) > 0 {
			s.obey(resp)
		}
		if s.leading = resp.GetLeading(); resp.GetAudit() != s.audit {
			s.audit = resp.GetAudit()
			s.feed.Add(s.store.Handles())
		} else if !more {
			return resp, nil
		}
	}
}

func reportOf(changes []store.Change, terms *gfsv1.RegisterResponse) *gfsv1.Report {
	report := new(gfsv1.Report)
	for _, change := range changes {
		// A master of the first release names no level, and would take this state for a sound replica.
		if terms.GetFeatureLevel() == 0 && change.Condition == gfsv1.ReplicaState_REPLICA_STATE_BLANK_AND_DAMAGED {
			change.Condition = gfsv1.ReplicaState_REPLICA_STATE_DAMAGED
		}
		report.Handles = append(report.Handles, change.Handle)
		report.Versions = append(report.Versions, change.Version)
		report.States = append(report.States, change.Condition)
	}
	return report
}

func (s *session) disks() (disks []*gfsv1.DiskStatus) {
	for _, status := range s.store.Probe() {
		disk := &gfsv1.DiskStatus{Path: validText(status.Path), FreeBytes: status.FreeBytes, UsedBytes: status.UsedBytes, FileSystem: status.FileSystem}
		if status.NoInodes {
			disk.Full = "it has no inodes left"
		}
		if status.Failure != nil {
			disk.Failure = validText(status.Failure.Error())
		}
		disks = append(disks, disk)
	}
	return disks
}

// validText makes a local path fit for a protobuf string.
func validText(s string) string { return strings.ToValidUTF8(s, "\uFFFD") }
