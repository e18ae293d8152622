// Package store keeps a chunkserver's replicas on its disks. Whatever a method
// has returned for is durable, and whatever it reads has been verified.
package store

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/gfskit/gfskit/internal/disk"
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

// Open claims the directories and finds their replicas. A disk that gives I/O
// errors is left out, as long as another one works.
func Open(fsys disk.FS, paths []string, logger *slog.Logger) (*Store, error) {
	s := &Store{logger: logger, replicas: map[uint64]*Replica{}, clones: map[uint64]*Replica{}}
	if err := s.open(fsys, paths); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func (s *Store) open(fsys disk.FS, paths []string) error {
	for _, path := range paths {
		v := &volume{store: s, path: path}
		s.volumes = append(s.volumes, v)
		var err error
		if v.dir, err = disk.Claim(fsys, path, "chunkserver", Format); err != nil {
			if _, broken := errors.AsType[*fs.PathError](err); !broken {
				return err
			}
			_ = v.checkSync(err)
			continue
		}
		stamp := v.dir.Stamp
		s.ServerID, s.ClusterID = cmp.Or(s.ServerID, stamp.Server), cmp.Or(s.ClusterID, stamp.Cluster)
		if stamp.Server != "" && stamp.Server != s.ServerID {
			return fmt.Errorf("%s belongs to another chunkserver than the directories before it; give it a chunkserver of its own", path)
		}
	}
	s.ServerID = cmp.Or(s.ServerID, strings.ToLower(rand.Text()[:16]))
	for _, v := range s.working() {
		replicas, err := v.scan()
		if v.checkSync(err) != nil {
			continue
		}
		for _, r := range replicas {
			s.adopt(r)
		}
	}
	return s.errNoDisk()
}

// adopt adds a replica that scan found. A disk that was away may bring back a
// chunk that has since been copied to another; the later version has it all.
func (s *Store) adopt(r *Replica) {
	r.volume.used.Add(r.state.Length)
	if other := s.replicas[r.handle]; other != nil {
		if other.state.Version >= r.state.Version {
			r, other = other, r
		}
		_ = other.destroy() // a failure takes its disk out of service
	}
	if r.volume.err() == nil {
		s.replicas[r.handle] = r
	}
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

var errBlank = errors.New("it held this server's data and is now empty; mount it, or if it is a new disk pass --accept-empty-disks")

// Join stamps every disk with the server's and the cluster's IDs. A directory
// that the others know and that has lost its stamp may be a bare mount point,
// so it stays out of service unless acceptEmpty is set.
func (s *Store) Join(clusterID string, chunkSize int64, acceptEmpty bool) error {
	s.ClusterID, s.chunkSize = clusterID, chunkSize
	var known []string
	for _, v := range s.working() {
		known = append(known, v.dir.Stamp.Dirs...)
	}
	stamp := disk.Stamp{Role: "chunkserver", Format: Format, Cluster: clusterID, Server: s.ServerID}
	var dirs []string
	for _, v := range s.volumes {
		path, err := filepath.Abs(v.path)
		if err != nil {
			return err
		}
		if v.err() == nil && v.dir.Stamp.Server == "" {
			if err = errBlank; acceptEmpty || !slices.Contains(known, path) {
				err = v.dir.Restamp(stamp)
			}
			_ = v.checkSync(err)
		}
		if v.err() == nil || slices.Contains(known, path) {
			dirs = append(dirs, path)
		}
	}
	// Listed only once all are stamped, so that a crash leaves no new disk looking lost.
	stamp.Dirs = dirs
	for _, v := range s.working() {
		_ = v.check(v.dir.Restamp(stamp))
	}
	s.Probe()
	return s.errNoDisk()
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
func (s *Store) pickVolume() (*volume, error) {
	var most int64
	for _, v := range s.working() {
		most = max(most, v.free.Load())
	}
	for range s.volumes {
		s.nextVolume = (s.nextVolume + 1) % len(s.volumes)
		if v := s.volumes[s.nextVolume]; v.err() == nil && v.free.Load() >= max(s.chunkSize, most/2) {
			return v, nil
		}
	}
	return nil, cmp.Or(s.errNoDisk(), fault.Errorf(fault.NoSpace, "no space left on a chunkserver's disks"))
}

// Get returns a replica whose version is at least minVersion.
func (s *Store) Get(handle, minVersion uint64) (*Replica, error) {
	s.mu.Lock()
	r := s.replicas[handle]
	s.mu.Unlock()
	if r == nil {
		return nil, errAbsent(handle)
	}
	if err := r.Header().rules().CheckCurrent(minVersion); err != nil {
		return nil, err
	}
	return r, nil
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

// Delete removes a replica if its version is below the given one.
func (s *Store) Delete(handle, belowVersion uint64) error {
	defer s.markChanged(handle) // either way the master is behind
	s.mu.Lock()
	r := s.replicas[handle]
	s.mu.Unlock()
	if r == nil {
		return nil
	}
	r.writeMu.Lock()
	defer r.writeMu.Unlock()
	if !r.Header().rules().Before(belowVersion) {
		return nil
	}
	return r.destroy()
}

// Close releases the files and directories. Nothing may be in progress.
func (s *Store) Close() error {
	s.DropClones(0)
	s.idle.closeAll()
	var err error
	for _, v := range s.volumes {
		if v.dir != nil {
			err = errors.Join(err, v.dir.Close())
		}
	}
	return err
}
