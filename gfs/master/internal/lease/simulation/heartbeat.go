package simulation

import (
	"cmp"
	"slices"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/release"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// reportBatch is small, so that a full report can be cut short.
const reportBatch = 4

// session keeps one master informed of one chunkserver.
type session struct {
	*chunkserver
	master *master

	terms           *gfsv1.RegisterResponse // nil until it has registered
	sequence, audit uint64
	leading, busy   bool
	news            []uint64 // the replicas that the master has yet to hear about
}

var (
	roomyDisk = []*gfsv1.DiskStatus{{FreeBytes: 1 << 20}}
	fullDisk  = []*gfsv1.DiskStatus{{UsedBytes: 1 << 20}}
)

func (s *chunkserver) tick() {
	if !s.up {
		return
	}
	if len(s.replicas) > 0 && s.chance(s.weather.scrub) {
		r := pick(s.world, s.replicas)
		s.setDamaged(r, !r.sound())
	}
	for _, session := range s.sessions {
		if !session.busy {
			session.beat()
		}
	}
}

func (s *chunkserver) announce(handle uint64) {
	for _, session := range s.sessions {
		session.add(handle)
	}
}

func (s *session) add(handle uint64) {
	if !slices.Contains(s.news, handle) {
		s.news = append(s.news, handle)
	}
}

func (s *session) beginAudit(audit uint64) {
	s.audit = audit
	for _, r := range s.replicas {
		s.add(r.Handle)
	}
}

func (s *session) register() {
	req := &gfsv1.RegisterRequest{
		ServerId: s.id, Incarnation: uint64(s.life), FeatureLevel: uint32(release.Latest),
		Location: &gfsv1.Location{Address: s.name, Host: s.name},
	}
	serve := atOnce(func() (*gfsv1.RegisterResponse, error) { return s.master.registry.Register(req) })
	call(s.process, s.master.process, serve, func(terms *gfsv1.RegisterResponse, err error) {
		if s.busy = false; err == nil {
			s.terms = terms
			s.beginAudit(terms.GetAudit())
			s.beat()
		}
	})
}

// beat sends heartbeats until the master has heard all the news.
func (s *session) beat() {
	s.busy = true
	if s.terms == nil {
		s.register()
		return
	}
	req := s.nextHeartbeat()
	serve := atOnce(func() (*gfsv1.HeartbeatResponse, error) { return s.master.heartbeat(req) })
	call(s.process, s.master.process, serve, func(resp *gfsv1.HeartbeatResponse, err error) {
		s.busy = false
		switch {
		case fault.KindOf(err) == fault.Stale:
			s.terms = nil
			s.beat()
		case err != nil:
			for _, handle := range req.GetReport().GetHandles() {
				s.add(handle)
			}
		default:
			s.leading = resp.GetLeading()
			s.obey(resp.GetDeletions())
			slices.Sort(resp.GetRecheck())
			for _, handle := range resp.GetRecheck() {
				s.add(handle)
			}
			if resp.GetAudit() != s.audit {
				s.beginAudit(resp.GetAudit())
				s.beat()
			} else if req.GetMore() {
				s.beat()
			}
		}
	})
}

func (s *session) nextHeartbeat() *gfsv1.HeartbeatRequest {
	s.sequence++
	req := &gfsv1.HeartbeatRequest{
		ServerId: s.id, Incarnation: uint64(s.life), Session: s.terms.GetSession(), Sequence: s.sequence, Audit: s.audit,
		Disks: roomyDisk, More: len(s.news) > reportBatch,
	}
	if s.full {
		req.Disks = fullDisk
	}
	if n := min(len(s.news), reportBatch); n > 0 {
		req.Report, s.news = s.reportOn(s.news[:n:n]), s.news[n:]
	}
	for _, l := range s.leases {
		if s.leading && l.used {
			req.Leases, req.Extend = append(req.Leases, l.Report()), append(req.Extend, l.grant.GetChunk().GetHandle())
			l.used = false
		}
	}
	return req
}

func (s *chunkserver) reportOn(handles []uint64) *gfsv1.Report {
	report := &gfsv1.Report{Handles: handles}
	for _, handle := range handles {
		at, state := uint64(0), gfsv1.ReplicaState_REPLICA_STATE_GONE
		if r := s.find(handle); r != nil {
			at, state = r.Version, r.Condition(r.damaged)
		}
		report.Versions, report.States = append(report.Versions, at), append(report.States, state)
	}
	return report
}

func (s *chunkserver) obey(deletions []*gfsv1.Deletion) {
	// They come in the order of a map, which no seed fixes.
	slices.SortFunc(deletions, func(a, b *gfsv1.Deletion) int { return cmp.Compare(a.GetHandle(), b.GetHandle()) })
	for _, d := range deletions {
		s.soon(func() {
			s.checkDeletion(s, d)
			s.endLease(d.GetHandle(), d.GetBelowVersion())
			s.remove(d.GetHandle(), d.GetBelowVersion())
		})
	}
}
