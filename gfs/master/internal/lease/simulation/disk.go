package simulation

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/gfskit/gfskit/gfs/internal/rules"
	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// Chunks are tiny, so that a few writes fill one.
const (
	chunkSize = 8
	blockSize = 2
	blocks    = chunkSize / blockSize
)

// content is a chunk's bytes. Each holds the number of the write that put it there.
type content [chunkSize]byte

func (c *content) block(i int) []byte { return c[i*blockSize : (i+1)*blockSize] }

func (c content) String() string {
	return fmt.Sprintf("%d", bytes.TrimRight(c[:], "\x00"))
}

// replica is a chunk on a disk. Each change to it is one step, and durable: the
// store's own tests cut the power inside such changes.
type replica struct {
	rules.Replica
	data   content
	rotten [blocks]bool // fails its checksum, though nobody may have read it

	ticket  rules.Ticket // is lost in a restart
	damaged bool         // so is this, unless the replica is lacking
	lacking bool         // it was installed without a block, and has not been mended
}

func (r *replica) sound() bool { return r.rotten == [blocks]bool{} }

func (r *replica) position() *gfsv1.Position {
	return &gfsv1.Position{Length: r.Length, Version: r.Lease, Serial: r.Serial, Digest: binary.LittleEndian.Uint64(r.data[:])}
}

// disk is the replicas of one server.
type disk struct {
	replicas []*replica
	full     bool
}

func (d *disk) find(handle uint64) *replica {
	for _, r := range d.replicas {
		if r.Handle == handle {
			return r
		}
	}
	return nil
}

var (
	errAbsent = fault.Errorf(fault.Stale, "no such replica")
	errRotten = fault.Errorf(fault.Corrupt, "a bad block")
)

// get returns a replica that has at least the given version.
func (d *disk) get(handle, version uint64) (*replica, error) {
	r := d.find(handle)
	if r == nil {
		return nil, errAbsent
	}
	return r, r.CheckCurrent(version)
}

// readBlock is how a server comes to know of rot.
func (s *chunkserver) readBlock(r *replica, i int) ([]byte, error) {
	if r.rotten[i] {
		s.setDamaged(r, true)
		return nil, errRotten
	}
	return slices.Clone(r.data.block(i)), nil
}

func (s *chunkserver) setDamaged(r *replica, damaged bool) {
	if r.damaged != damaged {
		r.damaged, r.lacking = damaged, r.lacking && damaged
		s.announce(r.Handle)
	}
}

// remove deletes a replica if its version is below the given one.
func (s *chunkserver) remove(handle, below uint64) {
	s.announce(handle)
	if r := s.find(handle); r != nil && r.Before(below) {
		s.say(handle, "%v deletes its replica at %v", s, version(r.Version))
		s.replicas = slices.DeleteFunc(s.replicas, func(other *replica) bool { return other == r })
		s.count(Deletions)
		s.changed = true
	}
}

// install puts a new replica in place of any older one. The old goes first, as on a real disk.
func (s *chunkserver) install(fresh *replica, terms rules.Install, reply func(error)) {
	var old *rules.Replica
	if r := s.find(fresh.Handle); r != nil {
		old = &r.Replica
	}
	if err := terms.Check(old, !fresh.sound()); err != nil {
		s.announce(fresh.Handle)
		reply(err)
		return
	}
	if old != nil {
		s.remove(fresh.Handle, fresh.Version)
		s.soon(func() { s.install(fresh, terms, reply) })
		return
	}
	fresh.ticket, fresh.damaged, fresh.lacking = rules.Ticket(fresh.Version), !fresh.sound(), !fresh.sound()
	s.replicas = append(s.replicas, fresh)
	s.say(fresh.Handle, "%v installs %v at %v", s, fresh.data, version(fresh.Version))
	s.announce(fresh.Handle)
	s.changed = true
	reply(nil)
}
