package simulation

import (
	"fmt"

	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/gfs/internal/rules"
	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// chunkserver answers the masters as package chunkserver does. Its name is its address.
type chunkserver struct {
	*process
	disk
	id       string // of its directory
	retired  bool   // it is gone for good
	leases   []*lease
	sessions []*session
}

func (w *world) newChunkserver(name string) *chunkserver {
	s := &chunkserver{process: w.newProcess(name), id: name}
	s.start()
	return s
}

func (w *world) serverAt(addr string) *chunkserver { return w.servers[addr[0]-'A'] }

func (s *chunkserver) start() {
	s.up, s.leases, s.sessions = true, nil, nil
	for _, r := range s.replicas {
		r.ticket, r.damaged = 0, r.lacking
	}
	for _, m := range s.masters {
		s.sessions = append(s.sessions, &session{chunkserver: s, master: m})
	}
}

// stop is a crash, but for telling the masters where its leases ended.
func (s *chunkserver) stop() {
	for _, l := range s.leases {
		l.End()
		report := l.Report()
		for _, m := range s.masters {
			s.after(s.latency(), func() { m.hear(report) })
		}
	}
	s.die()
}

// serve answers a master.
func (s *chunkserver) serve(request proto.Message, reply func(proto.Message, error)) {
	switch req := request.(type) {
	case *gfsv1.FenceRequest:
		s.fence(req, reply)
	case *gfsv1.CatchUpRequest:
		s.catchUp(req, reply)
	case *gfsv1.GrantRequest:
		reply(nil, s.grant(req))
	case *gfsv1.CommittedRequest:
		s.committed(req, reply)
	default:
		panic(fmt.Sprintf("simulation: no call takes a %T", req))
	}
}

// fence ends the lease at once, but the write to the disk takes its turn with the lease's last.
func (s *chunkserver) fence(req *gfsv1.FenceRequest, reply func(proto.Message, error)) {
	handle, next := req.GetChunk().GetHandle(), req.GetChunk().GetVersion()
	ended := s.endLease(handle, next)
	answer := func(r *replica, err error) {
		if err != nil {
			reply(nil, err)
			return
		}
		reply(&gfsv1.FenceResponse{Position: r.position(), Damaged: r.damaged, Lease: ended}, nil)
	}
	s.soon(func() {
		r, err := s.get(handle, req.GetMinVersion())
		if err != nil && req.GetCreate() {
			s.create(req, answer)
			return
		}
		if err == nil {
			err = r.CheckAdvance(next)
		}
		if err == nil {
			r.Version, r.ticket = next, rules.Ticket(next)
			s.say(handle, "%v takes %v, holding %v", s, version(next), r.data)
			s.announce(handle)
			s.changed = true
		}
		answer(r, err)
	})
}

// create makes an empty replica, or a copy of another one here.
func (s *chunkserver) create(req *gfsv1.FenceRequest, answer func(*replica, error)) {
	fresh := &replica{Replica: rules.Replica{Handle: req.GetChunk().GetHandle(), Version: req.GetChunk().GetVersion()}}
	if s.full {
		answer(nil, fault.NoSpace)
		return
	}
	if req.GetCopyOf() != 0 {
		original, err := s.get(req.GetCopyOf(), req.GetMinVersion())
		if err != nil {
			answer(nil, err)
			return
		}
		fresh.data, fresh.Length, fresh.rotten = original.data, original.Length, original.rotten
		s.setDamaged(original, original.damaged || !original.sound())
		if fresh.Length%blockSize != 0 && fresh.rotten[fresh.Length/blockSize] {
			answer(nil, errRotten) // appends would go into that block
			return
		}
	}
	s.install(fresh, rules.Install{Handle: fresh.Handle, Version: fresh.Version}, func(err error) { answer(fresh, err) })
}
