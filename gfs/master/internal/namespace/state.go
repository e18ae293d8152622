// Package namespace is the master's logged state: names, files and chunk
// versions. It is a deterministic state machine with no I/O and no clock.
package namespace

import (
	"maps"
	"slices"
	"time"

	"github.com/tidwall/btree"

	"github.com/gfskit/gfskit/gfs/master/internal/idmap"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/release"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// ID names a file or directory for as long as it exists.
type ID uint64

// Handle names a chunk. Like a version, it is an epoch in the upper half and a
// counter in the lower, so no two leaders ever issue the same one.
type Handle uint64

// Every inode lies under one of four roots.
const (
	Root   ID = iota + 1
	Trash     // deleted, and still readable
	Drafts    // being written, and not yet named
	doomed    // purged, and waiting for Sweep
)

// MaxReplication and MaxChunks bound one file.
const (
	MaxReplication = 16
	MaxChunks      = 1 << 20
)

// Settings belong to the cluster. The first two never change.
type Settings struct {
	ClusterID   string
	ChunkSize   int64
	Replication int
	Retention   time.Duration
	MaxFiles    int64 // with directories, in all four trees; zero is no limit
}

// State is the whole namespace. Readers may share one; Apply and Clone need it alone.
type State struct {
	settings Settings
	level    release.Level
	lastID   ID
	// lastHandles has, for each epoch in order, its highest logged handle.
	lastHandles    []Handle
	discardBelow   Handle
	draining       map[string]bool // by server ID; replaced, never changed
	trust          *gfsv1.Trust    // likewise
	files          int64           // in all four trees
	attributeBytes int64           // likewise

	entries btree.Set[entry]
	inodes  idmap.Map[ID, inode]
	chunks  idmap.Map[Handle, Chunk]
	open    idmap.Map[Handle, ID] // chunks that may have a lease, and their one file
	parked  idmap.Map[ID, parked] // the children of Trash and Drafts
	expiry  btree.Set[string]     // the children of Trash, by the time they expire
	// retained has the inodes that set a retention of their own.
	retained idmap.Map[ID, time.Duration]
	// dirEntries has the entry of each directory, so that its path takes no search.
	dirEntries idmap.Map[ID, entry]
	attributed btree.Set[string] // the directories, by the names of their attributes
	// heights has, for each directory, no less than the levels of directories below it, up to fspath.MaxDepth.
	heights idmap.Map[ID, uint16]

	// mixed has each directory that may have another below it with a different user, or with fewer than all rights for that user.
	mixed idmap.Map[ID, struct{}]
	// sizes has what measure would find in a large snapshot, until something changes in it.
	sizes idmap.Map[ID, Amount]

	pin pin // of the large snapshot under way, if any

	quotas idmap.Map[ID, Quota]
	// owners only grows, so clones share it.
	owners       []Owner
	ownerNumbers btree.Map[string, uint32]

	clients  btree.Map[uint64, client]
	requests btree.Map[string, Result]

	now   int64    // the time of the command being applied
	actor Actor    // whom it is for
	freed []Handle // chunks that lost their last file; see TakeFreed
	// charged is set during a transaction, which answers to quotas only at its
	// end. It has what each quota that was touched had counted at the start.
	charged map[ID]Amount
}

// New returns the state before the first command.
func New() *State {
	s := &State{level: release.First, lastID: doomed}
	owner := s.intern(Owner{auth.AdminUser, auth.Admins})
	for id := Root; id <= doomed; id++ {
		s.inodes.Set(id, inode{kind: directory, mode: newDirMode, owner: owner})
	}
	return s
}

// Clone returns a copy in constant time. The two share memory until one changes.
func (s *State) Clone() *State {
	return &State{
		settings:       s.settings,
		level:          s.level,
		lastID:         s.lastID,
		lastHandles:    slices.Clone(s.lastHandles),
		discardBelow:   s.discardBelow,
		draining:       s.draining,
		trust:          s.trust,
		files:          s.files,
		attributeBytes: s.attributeBytes,
		entries:        *s.entries.Copy(),
		inodes:         s.inodes.Clone(),
		chunks:         s.chunks.Clone(),
		open:           s.open.Clone(),
		parked:         s.parked.Clone(),
		expiry:         *s.expiry.Copy(),
		retained:       s.retained.Clone(),
		dirEntries:     s.dirEntries.Clone(),
		attributed:     *s.attributed.Copy(),
		heights:        s.heights.Clone(),
		mixed:          s.mixed.Clone(),
		sizes:          s.sizes.Clone(),
		pin:            s.pin.clone(),
		quotas:         s.quotas.Clone(),
		owners:         slices.Clip(s.owners),
		ownerNumbers:   *s.ownerNumbers.Copy(),
		clients:        *s.clients.Copy(),
		requests:       *s.requests.Copy(),
	}
}

// Settings returns the cluster's settings.
func (s *State) Settings() Settings { return s.settings }

// Level returns the feature level, which says what may be logged.
func (s *State) Level() release.Level { return s.level }

// Files counts files, with drafts and those in the trash.
func (s *State) Files() int64 { return s.files }

// Draining returns the IDs of the servers being emptied. Callers must not change it.
func (s *State) Draining() map[string]bool { return s.draining }

func (s *State) setDraining(server string, draining bool) {
	next := map[string]bool{server: true}
	maps.Copy(next, s.draining)
	if !draining {
		delete(next, server)
	}
	s.draining = next
}

// TakeFreed returns the chunks that have lost their last file since the last call.
func (s *State) TakeFreed() []Handle {
	freed := s.freed
	s.freed = nil
	return freed
}
