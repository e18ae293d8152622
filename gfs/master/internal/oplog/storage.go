package oplog

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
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

	checkpointBytes int64 // the size of the last checkpoint
	loggedBytes     int64 // since the last checkpoint began
}

// openStorage loads the checkpoint and reads the segments after it. It changes
// nothing on disk until all of them have verified.
func openStorage(dir *disk.Dir, load func(io.Reader) error) (*storage, error) {
	header, size, err := readCheckpoint(dir, load)
	if err != nil {
		return nil, err
	}
	s := &storage{MemoryStorage: raft.NewMemoryStorage(), dir: dir, hard: new(raftpb.HardState), checkpointBytes: size}
	err = s.ApplySnapshot(&raftpb.Snapshot{Metadata: &raftpb.SnapshotMetadata{
		Index: new(header.GetIndex()), Term: new(header.GetTerm()), ConfState: &raftpb.ConfState{Voters: header.GetVoters()},
	}})
	if err != nil {
		return nil, err
	}
	numbers, err := listSegments(dir)
	if err != nil {
		return nil, err
	}
	// The stamp names the cluster once the log has its first command.
	if len(numbers) == 0 && size == 0 && dir.Stamp.Cluster == "" {
		s.segment, err = createSegment(dir, header.GetFirstSegment(), s.batch(nil))
		return s, err
	}
	last := slices.Max(append(numbers, header.GetFirstSegment()))
	var end address
	for number := header.GetFirstSegment(); number <= last; number++ {
		if !slices.Contains(numbers, number) {
			return nil, fmt.Errorf("%s is missing; restore the master's directory from a backup", segmentPath(dir, number))
		}
		if end, err = replaySegment(dir, number, number == last, s.replay); err != nil {
			return nil, err
		}
		s.loggedBytes += end.offset
	}
	s.segment, err = resumeSegment(dir, end)
	return s, err
}

func (s *storage) replay(batch *oplogv1.Batch) error {
	entries := make([]*raftpb.Entry, len(batch.GetEntries()))
	for i, e := range batch.GetEntries() {
		entries[i] = &raftpb.Entry{Term: &e.Term, Index: &e.Index, Data: e.GetData()}
	}
	if last, _ := s.LastIndex(); len(entries) > 0 && entries[0].GetIndex() > last+1 {
		return fmt.Errorf("entries %d to %d are missing before it", last+1, entries[0].GetIndex()-1)
	}
	s.hard = &raftpb.HardState{Term: &batch.Term, Vote: &batch.Vote, Commit: &batch.Commit}
	return errors.Join(s.SetHardState(s.hard), s.Append(entries))
}

func (s *storage) batch(entries []*raftpb.Entry) *oplogv1.Batch {
	batch := &oplogv1.Batch{Term: s.hard.GetTerm(), Vote: s.hard.GetVote(), Commit: s.hard.GetCommit()}
	for _, e := range entries {
		batch.Entries = append(batch.Entries, &oplogv1.Entry{Term: e.GetTerm(), Index: e.GetIndex(), Data: e.GetData()})
	}
	return batch
}

// save stores what Raft has produced. A new commit index alone is not worth an
// fsync, since Raft can work it out again; it rides with the next batch.
func (s *storage) save(ready raft.Ready) error {
	if !raft.IsEmptyHardState(ready.HardState) {
		s.hard = ready.HardState
	}
	if ready.MustSync {
		n, err := s.segment.append(s.batch(ready.Entries))
		if err != nil {
			return err
		}
		s.loggedBytes += int64(n)
	}
	return errors.Join(s.SetHardState(s.hard), s.Append(ready.Entries))
}

// rotate starts a segment that repeats everything after the applied entry, so
// that a checkpoint at that entry replaces all the earlier ones. It returns the
// checkpoint's header, or nil if there is no room.
func (s *storage) rotate(applied uint64) (*oplogv1.FileHeader, error) {
	term, err := s.Term(applied)
	if err != nil {
		return nil, err
	}
	var unapplied []*raftpb.Entry
	if last, _ := s.LastIndex(); last > applied {
		if unapplied, err = s.Entries(applied+1, last+1, math.MaxUint64); err != nil {
			return nil, err
		}
	}
	number := s.segment.end.file + 1
	s.loggedBytes = 0
	next, err := createSegment(s.dir, number, s.batch(unapplied))
	if disk.IsFull(err) {
		// The old segment may go on only if the new one never got its name.
		if file, openErr := s.dir.FS.OpenFile(segmentPath(s.dir, number), os.O_RDONLY); errors.Is(openErr, fs.ErrNotExist) {
			return nil, nil
		} else if openErr == nil {
			file.Close()
		}
	}
	if err != nil {
		return nil, err
	}
	s.segment.file.Close() // every write to it has been synced
	s.segment = next
	_, members, err := s.InitialState()
	return &oplogv1.FileHeader{Format: Format, Index: applied, Term: term, Voters: members.GetVoters(), FirstSegment: number}, err
}

// forget drops applied entries from memory, where they would outweigh the state.
func (s *storage) forget(applied uint64) error {
	const kept = 4096
	if first, _ := s.FirstIndex(); applied < first+2*kept {
		return nil
	}
	return s.Compact(applied - kept)
}

// finish adds an empty batch, so that after a clean stop damage to the last
// command cannot pass for a torn tail.
func (s *storage) finish() error {
	_, err := s.segment.append(s.batch(nil))
	if disk.IsFull(err) {
		return nil
	}
	return err
}
