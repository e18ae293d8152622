// Package store keeps a chunkserver's replicas on its disks. Whatever a method
// has returned for is durable, and whatever it reads has been verified.
package store

import (
	"errors"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/gfskit/gfskit/internal/fault"
)

// Store is safe for concurrent use, once Join has been called.
type Store struct {
	ServerID  string
	ClusterID string // empty until the first Join

	chunkSize int64
	logger    *slog.Logger
	volumes   []*volume
	idle      idleList

	bytesRead, bytesWritten atomic.Int64

	mu         sync.Mutex // taken after any lock of a Replica
	replicas   map[uint64]*Replica
	clones     map[uint64]*Replica
	feeds      []*Feed
	nextVolume int
}

// Traffic returns the bytes of data read and written since Open. Verify's do not count.
func (s *Store) Traffic() (read, written int64) { return s.bytesRead.Load(), s.bytesWritten.Load() }

func (s *Store) working() []*volume {
	return slices.DeleteFunc(slices.Clone(s.volumes), func(v *volume) bool { return v.err() != nil })
}

func (s *Store) errNoDisk() error {
	if len(s.working()) > 0 {
		return nil
	}
	return s.volumes[0].err()
}

// ChunkSize returns the most that a replica can hold.
func (s *Store) ChunkSize() int64 { return s.chunkSize }

// Probe measures each disk, and takes one that has vanished out of service.
func (s *Store) Probe() []DiskStatus {
	statuses := make([]DiskStatus, len(s.volumes))
	for i, v := range s.volumes {
		statuses[i] = v.probe()
	}
	return statuses
}

// lose forgets the replicas of a disk that has failed.
func (s *Store) lose(v *volume, cause error) {
	s.logger.Error("a disk is out of service", "dir", v.path, "error", cause)
	s.mu.Lock()
	defer s.mu.Unlock()
	for handle, r := range s.replicas {
		if r.volume == v {
			delete(s.replicas, handle)
			s.markLocked(handle)
		}
	}
	maps.DeleteFunc(s.clones, func(_ uint64, r *Replica) bool { return r.volume == v })
}

// pickVolume takes turns among the disks, passing over those with far less room than the best.
// It returns nil if none has room for a chunk. The caller holds mu.
func (s *Store) pickVolume() *volume {
	var most int64
	for _, v := range s.working() {
		most = max(most, v.free.Load())
	}
	for range s.volumes {
		s.nextVolume = (s.nextVolume + 1) % len(s.volumes)
		if v := s.volumes[s.nextVolume]; v.err() == nil && v.free.Load() >= max(s.chunkSize, most/2) {
			return v
		}
	}
	return nil
}

// errNoRoom says why pickVolume found no disk.
func (s *Store) errNoRoom() error {
	if working := s.working(); len(working) > 0 {
		return working[0].errFull()
	}
	return s.errNoDisk()
}

// Get returns a replica whose version is at least minVersion.
func (s *Store) Get(handle, minVersion uint64) (*Replica, error) {
	r := s.find(handle)
	if r == nil {
		return nil, errAbsent(handle)
	}
	if err := r.Header().rules().CheckCurrent(minVersion); err != nil {
		return nil, err
	}
	return r, nil
}

func (s *Store) find(handle uint64) *Replica {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.replicas[handle]
}

func errAbsent(handle uint64) error {
	return fault.Errorf(fault.Stale, "the server has no replica of chunk %x", handle)
}

// Handles returns every replica's handle, in no particular order.
func (s *Store) Handles() []uint64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Keys(s.replicas))
}

func (s *Store) replicasOn(v *volume) []*Replica {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.DeleteFunc(slices.Collect(maps.Values(s.replicas)), func(r *Replica) bool { return r.volume != v })
}

// Settle puts the replicas that have not changed since the last call in their disks'
// indexes, which spares the next start reading them.
func (s *Store) Settle() {
	for _, v := range s.working() {
		v.index.settle()
	}
}

// Close releases the files and directories. Nothing may be in progress.
func (s *Store) Close() error {
	s.DropClones(0)
	s.idle.closeAll()
	var err error
	for _, v := range s.volumes {
		if v.dir != nil {
			v.index.close()
			err = errors.Join(err, v.dir.Close())
		}
	}
	return err
}
