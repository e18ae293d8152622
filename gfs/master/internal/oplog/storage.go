package oplog

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"go.etcd.io/raft/v3"
	"go.etcd.io/raft/v3/raftpb"

	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/disk"
)

// storage is Raft's view of the log in memory, and the files behind it. Only
// the log's own goroutine uses it.
type storage struct {
	*raft.MemoryStorage
	dir     *disk.Dir
	segment *segment
	hard    *raftpb.HardState
	// snapshot describes the state as it is now, for a member that lags.
	snapshot func() (*raftpb.Snapshot, error)

	checkpointBytes int64 // the size of the last checkpoint
	loggedBytes     int64 // since the last checkpoint began
}

// Snapshot implements raft.Storage.
func (s *storage) Snapshot() (*raftpb.Snapshot, error) { return s.snapshot() }

func snapshotOf(header *oplogv1.FileHeader) *raftpb.Snapshot {
	return &raftpb.Snapshot{Metadata: &raftpb.SnapshotMetadata{
		Index: new(header.GetIndex()), Term: new(header.GetTerm()), ConfState: confOf(header.GetMembership()),
	}}
}

// readStorage reads the segments after a checkpoint, and returns their last frame. It changes nothing.
func readStorage(dir *disk.Dir, checkpoint loaded) (s *storage, sound tail, err error) {
	header := checkpoint.header
	s = &storage{MemoryStorage: raft.NewMemoryStorage(), dir: dir, hard: new(raftpb.HardState), checkpointBytes: checkpoint.size}
	if err := s.ApplySnapshot(snapshotOf(header)); err != nil {
		return nil, sound, err
	}
	numbers, err := listSegments(dir)
	if err != nil {
		return nil, sound, err
	}
	last := slices.Max(append(numbers, header.GetFirstSegment()))
	for number := header.GetFirstSegment(); number <= last; number++ {
		if !slices.Contains(numbers, number) {
			return nil, sound, errMissing(segmentPath(dir, number))
		}
		if sound, err = replaySegment(dir, number, number == last, s.replay); err != nil {
			return nil, sound, err
		}
		s.loggedBytes += sound.end.offset
	}
	s.hard.Commit = new(max(s.hard.GetCommit(), header.GetIndex()))
	return s, sound, s.SetHardState(s.hard)
}

func (s *storage) replay(batch *oplogv1.Batch) error {
	entries := make([]*raftpb.Entry, len(batch.GetEntries()))
	for i, e := range batch.GetEntries() {
		entries[i] = &raftpb.Entry{Term: &e.Term, Index: &e.Index, Data: e.GetData()}
		if e.GetChangesMembers() {
			entries[i].Type = raftpb.EntryConfChange.Enum()
		}
	}
	if last, _ := s.LastIndex(); len(entries) > 0 && entries[0].GetIndex() > last+1 {
		return fmt.Errorf("entries %d to %d are missing before it", last+1, entries[0].GetIndex()-1)
	}
	s.hard = &raftpb.HardState{Term: &batch.Term, Vote: &batch.Vote, Commit: &batch.Commit}
	return s.Append(entries)
}

func (s *storage) batch(entries []*raftpb.Entry) *oplogv1.Batch {
	batch := &oplogv1.Batch{Term: s.hard.GetTerm(), Vote: s.hard.GetVote(), Commit: s.hard.GetCommit()}
	for _, e := range entries {
		batch.Entries = append(batch.Entries, &oplogv1.Entry{Term: e.GetTerm(), Index: e.GetIndex(), Data: e.GetData(), ChangesMembers: changesMembers(e)})
	}
	return batch
}

// save stores what Raft has produced. A new commit index alone is not worth an
// fsync, since Raft can work it out again; it rides with the next batch. But
// the members that it would take for that may be the ones that have just left.
func (s *storage) save(ready raft.Ready) error {
	if !raft.IsEmptyHardState(ready.HardState) {
		s.hard = ready.HardState
	}
	if ready.MustSync || slices.ContainsFunc(ready.CommittedEntries, changesMembers) {
		n, err := s.segment.append(s.batch(ready.Entries))
		if err != nil {
			return err
		}
		s.loggedBytes += int64(n)
	}
	return errors.Join(s.SetHardState(s.hard), s.Append(ready.Entries))
}

// rotate starts a segment that repeats everything after the applied entry, so
// that a checkpoint at that entry replaces all the earlier ones.
func (s *storage) rotate(applied uint64, format uint32) (err error) {
	var unapplied []*raftpb.Entry
	if last, _ := s.LastIndex(); last > applied {
		if unapplied, err = s.Entries(applied+1, last+1, math.MaxUint64); err != nil {
			return err
		}
	}
	if err := s.segment.check(); err != nil { // the directory may be another master's by now
		return err
	}
	next, err := createSegment(s.dir, s.segment.end.file+1, format, s.batch(unapplied))
	if err != nil {
		return err
	}
	s.segment.file.Close() // every write to it has been synced
	s.segment, s.loggedBytes = next, 0
	return nil
}

// install replaces the log with a leader's image. Until the checkpoint has its
// name the old log stands, so the new segment must not claim the image's commits.
func (s *storage) install(image Image, hard *raftpb.HardState, stop <-chan struct{}) (err error) {
	if !raft.IsEmptyHardState(hard) {
		s.hard = &raftpb.HardState{Term: hard.Term, Vote: hard.Vote, Commit: s.hard.Commit}
	}
	if err := s.rotate(math.MaxUint64, image.header.GetFormat()); err != nil {
		return err
	}
	image.header.FirstSegment = s.segment.end.file
	if s.checkpointBytes, err = writeCheckpoint(s.dir, image, stop); err != nil {
		return err
	}
	return s.ApplySnapshot(snapshotOf(image.header))
}

// finish adds an empty batch, so that after a clean stop damage to the last
// command cannot pass for a torn tail.
func (s *storage) finish() error {
	_, err := s.segment.append(s.batch(nil))
	if CanWait(err) {
		return nil
	}
	return err
}
