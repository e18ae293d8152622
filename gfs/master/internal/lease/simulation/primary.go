package simulation

import (
	"cmp"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/gfs/internal/rules"
	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// lease commits what a rules.Primary accepts, as package primary does.
type lease struct {
	*rules.Primary
	server  *chunkserver
	grant   *gfsv1.GrantRequest
	granted time.Duration

	queue      []*write
	committing bool
	used       bool     // since the last heartbeat
	whenIdle   []func() // run once the queue is dry
}

// write is one attempt of a client's, with a number of its own.
type write struct {
	rules.Write
	number byte
	file   *file
	index  int64
	reply  func(rules.Verdict, error)
}

func (s *chunkserver) leaseOn(handle uint64) *lease {
	for _, l := range s.leases {
		if l.grant.GetChunk().GetHandle() == handle {
			return l
		}
	}
	return nil
}

func (s *chunkserver) leaseAt(handle, at uint64) (*lease, error) {
	if l := s.leaseOn(handle); l != nil && l.grant.GetChunk().GetVersion() == at {
		return l, nil
	}
	return nil, rules.ErrNoLease(handle)
}

func (s *chunkserver) grant(req *gfsv1.GrantRequest) error {
	handle, at := req.GetChunk().GetHandle(), req.GetChunk().GetVersion()
	r, err := s.get(handle, at)
	if err == nil {
		err = r.ticket.Redeem(handle, at)
	}
	if err != nil {
		s.checkRefusedGrant(req)
		return err
	}
	s.checkGrant(req)
	s.say(handle, "%v is the primary at %v, with %v", s, version(at), req.GetSecondaries())
	s.endLease(handle, at)
	s.leases = append(s.leases, &lease{Primary: rules.NewPrimary(req, r.Length, chunkSize), server: s, grant: req, granted: s.now})
	return nil
}

// endLease ends one that is below a version, and returns its last report.
func (s *chunkserver) endLease(handle, below uint64) *gfsv1.LeaseReport {
	l := s.leaseOn(handle)
	if l == nil || l.grant.GetChunk().GetVersion() >= below {
		return nil
	}
	l.End()
	s.leases = slices.DeleteFunc(s.leases, func(other *lease) bool { return other == l })
	return l.Report()
}

func (s *chunkserver) committed(req *gfsv1.CommittedRequest, reply func(proto.Message, error)) {
	handle, at := req.GetChunk().GetHandle(), req.GetChunk().GetVersion()
	l, err := s.leaseAt(handle, at)
	if err != nil {
		reply(nil, err)
		return
	}
	answer := func(err error) {
		report := l.Report()
		reply(&gfsv1.CommittedResponse{Length: report.GetCommitted(), Written: report.GetWritten()}, err)
	}
	if !req.GetRevoke() {
		answer(nil)
		return
	}
	s.say(handle, "%v gives up its lease at %v", s, version(at))
	s.endLease(handle, at+1)
	l.whenIdle = append(l.whenIdle, func() { answer(l.CheckEqual()) })
	if !l.committing {
		l.commitNext()
	}
}

func (s *chunkserver) submit(chunk *gfsv1.Chunk, w *write) {
	l, err := s.leaseAt(chunk.GetHandle(), chunk.GetVersion())
	verdict := rules.Verdict(0)
	if err == nil {
		w.Offset, verdict, err = l.Place(w.Write)
	}
	if verdict != rules.Accepted {
		w.reply(verdict, err)
		return
	}
	w.file.expect(w)
	l.queue, l.used = append(l.queue, w), true
	if !l.committing {
		l.commitNext()
	}
}

// commitNext applies a batch here and on every secondary at once.
func (l *lease) commitNext() {
	s, chunk, batch := l.server, l.grant.GetChunk(), l.queue
	l.queue, l.committing = nil, len(batch) > 0
	if len(batch) == 0 {
		for _, do := range l.whenIdle {
			do()
		}
		l.whenIdle = nil
		return
	}
	serial, waiting := l.BeginBatch(), 1+len(l.grant.GetSecondaries())
	var failure error
	applied := func(on string, err error) {
		failure = cmp.Or(failure, fault.Blame(on, err))
		if waiting--; waiting == 0 {
			l.finish(batch, failure)
		}
	}
	s.soon(func() { applied(s.name, s.apply(chunk, serial, batch)) })
	for _, addr := range l.grant.GetSecondaries() {
		secondary := s.serverAt(addr)
		serve := atOnce(func() (struct{}, error) { return struct{}{}, secondary.apply(chunk, serial, batch) })
		call(s.process, secondary.process, serve, func(_ struct{}, err error) { applied(addr, err) })
	}
}

func (l *lease) finish(batch []*write, failure error) {
	s, handle := l.server, l.grant.GetChunk().GetHandle()
	if failure != nil {
		l.Fail(failure)
		batch, l.queue = append(batch, l.queue...), nil
		s.say(handle, "%v fails write %d: %s: %v", s, batch[0].number, fault.Culprit(failure), failure)
		s.count(FailedWrites)
	} else {
		end := int64(0)
		for _, w := range batch {
			end = max(end, w.Offset+w.Size)
			s.say(handle, "%v acknowledges write %d", s, w.number)
			s.acknowledge(w)
		}
		l.Commit(len(batch), end, s.now-l.granted)
	}
	l.used = true
	for _, w := range batch {
		w.reply(rules.Accepted, failure)
	}
	l.commitNext()
}

// apply makes a batch durable on one replica. If it fails, its overwrites so far stay, and its appends do not.
func (s *chunkserver) apply(chunk *gfsv1.ChunkRef, serial uint64, batch []*write) error {
	r, err := s.get(chunk.GetHandle(), chunk.GetVersion())
	if err == nil {
		err = r.CheckBatch(chunk.GetVersion(), serial)
	}
	if err != nil {
		return err
	}
	s.changed = true
	data, length := r.data, r.Length
	for _, w := range batch {
		if w.Offset < r.Length {
			if _, err := s.readBlock(r, int(w.Offset/blockSize)); err != nil {
				return err
			}
			r.data[w.Offset] = w.number
		} else if s.full {
			return fault.NoSpace
		}
		for at := range w.Size {
			data[w.Offset+at] = w.number
		}
		length = max(length, w.Offset+w.Size)
	}
	r.data, r.Position = data, rules.Position{Length: length, Lease: chunk.GetVersion(), Serial: serial}
	s.say(r.Handle, "%v writes, and holds %v", s, r.data)
	return nil
}
