package store

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/internal/disk"
)

// Open claims the directories and finds their replicas. A disk that gives I/O
// errors is left out, as long as another one works.
func Open(fsys disk.FS, paths []string, logger *slog.Logger) (*Store, error) {
	s := &Store{logger: logger, replicas: map[uint64]*Replica{}, clones: map[uint64]*Replica{}}
	s.idle.limit = idleLimit(disk.MaxOpenFiles())
	err := s.claim(patientFS{fsys, &s.idle}, paths)
	if err == nil {
		err = s.scan()
	}
	if err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// checkAtStart takes a disk that cannot be set up out of service. But if a limit
// is the cause, it returns an error: the disk is sound, and the start must fail.
func (v *volume) checkAtStart(err error) error {
	if disk.IsLimit(err) {
		return errLimit(err)
	} else if err != nil {
		v.fail(err)
	}
	return nil
}

func (s *Store) claim(fsys disk.FS, paths []string) error {
	for _, path := range paths {
		v := newVolume(s, path)
		s.volumes = append(s.volumes, v)
		var err error
		if v.dir, err = disk.Claim(fsys, path, "chunkserver", disk.ChunkserverFormat); err != nil {
			if _, broken := errors.AsType[*fs.PathError](err); !broken {
				return err
			}
			if err := v.checkAtStart(err); err != nil {
				return err
			}
			continue
		}
		stamp := v.dir.Stamp
		v.upgraded.Store(stamp.Format >= int(oneFile))
		s.ServerID, s.ClusterID = cmp.Or(s.ServerID, stamp.Server), cmp.Or(s.ClusterID, stamp.Cluster)
		if stamp.Server != "" && stamp.Server != s.ServerID {
			return fmt.Errorf("%s belongs to another chunkserver than the directories before it; give it a chunkserver of its own", path)
		}
	}
	s.ServerID = cmp.Or(s.ServerID, strings.ToLower(rand.Text()[:16]))
	return nil
}

func (s *Store) scan() error {
	volumes := s.working()
	found := make([][]*Replica, len(volumes))
	var scans errgroup.Group
	for i, v := range volumes {
		scans.Go(func() error {
			replicas, err := v.scan()
			if err == nil {
				found[i] = replicas
			}
			return v.checkAtStart(err)
		})
	}
	if err := scans.Wait(); err != nil {
		return err
	}
	for _, r := range slices.Concat(found...) {
		if err := s.adopt(r); err != nil {
			return err
		}
	}
	return s.errNoDisk()
}

// adopt adds a replica that scan found. A disk that was away may bring back a
// chunk that has since been copied to another; the later version has it all.
func (s *Store) adopt(r *Replica) error {
	if other := s.replicas[r.handle]; other != nil {
		if err := cmp.Or(r.reread(), other.reread()); err != nil {
			return err
		}
		if other.state.Version >= r.state.Version {
			r, other = other, r
		}
		_ = other.destroy() // a failure takes its disk out of service
	}
	if r.volume.err() == nil {
		s.replicas[r.handle] = r
	}
	return nil
}

// reread takes the header from the files, since nothing is deleted on the index's word alone.
func (r *Replica) reread() error {
	v := r.volume
	if r.state.Version == 0 {
		return nil
	}
	r.state.header = header{Handle: r.handle}
	if v.err() != nil {
		return nil
	}
	v.index.drop(r)
	v.index.note(r)
	return v.checkAtStart(r.readHeader())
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
	stamp := disk.Stamp{Role: "chunkserver", Format: disk.FirstFormat, Cluster: clusterID, Server: s.ServerID}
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
			if err := v.checkAtStart(err); err != nil {
				return err
			}
		}
		if v.err() == nil || slices.Contains(known, path) {
			dirs = append(dirs, path)
		}
	}
	// Listed only once all are stamped, so that a crash leaves no new disk looking lost.
	stamp.Dirs = dirs
	for _, v := range s.working() {
		_ = v.check(v.dir.Restamp(stamp)) // a full disk still serves
	}
	s.Probe()
	return s.errNoDisk()
}

// Upgrade has new replicas stored in format 2, which the first release cannot read.
// A disk that has no room to say so stays as it is, until a later call.
func (s *Store) Upgrade() {
	for _, v := range s.working() {
		if !v.upgraded.Load() && v.check(v.dir.Upgrade(int(oneFile))) == nil {
			v.upgraded.Store(true)
		}
	}
}
