package namespace

import (
	"iter"
	"slices"

	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/release"
)

// Chunk is what the master logs of a chunk. Where it lies is not logged.
type Chunk struct {
	// Version is the least that a current replica has.
	Version uint64
	// Length is committed. It is exact unless the chunk is open.
	Length uint32
	// Refs counts the files that hold the chunk. An open chunk has one.
	Refs uint32
	// Copies is how many replicas confirmed Version, and Goal how many were wanted.
	Copies, Goal uint8
	// Open means that some primary may be accepting writes.
	Open bool
	// Frozen means that a snapshot has shared the chunk. Its bytes never change
	// again, since a reader of the other file may still have its location.
	Frozen bool
}

// Quorum returns how many replicas must hold a write to a file with this goal.
func Quorum(goal int) int { return min(goal, 2) }

// Chunk returns the chunk with the given handle.
func (s *State) Chunk(handle Handle) (Chunk, bool) { return s.chunks.Get(handle) }

// OpenChunks yields each open chunk and its file.
func (s *State) OpenChunks() iter.Seq2[Handle, ID] { return s.open.All() }

// OpenIn returns the file that holds an open chunk.
func (s *State) OpenIn(handle Handle) (Node, error) {
	file, _ := s.open.Get(handle)
	return s.Node(Actor{}, file)
}

// OpenOf yields the open chunks of one file.
func (s *State) OpenOf(file Node) iter.Seq[Handle] {
	return func(yield func(Handle) bool) {
		if int64(s.open.Len()) < file.ChunkCount() { // whichever list is shorter
			for handle, holder := range s.open.All() {
				if holder == file.ID && !yield(handle) {
					return
				}
			}
			return
		}
		for _, handle := range file.Handles() {
			if _, open := s.open.Get(handle); open && !yield(handle) {
				return
			}
		}
	}
}

// leased reports whether a file has an open chunk.
func (s *State) leased(file ID) bool {
	for range s.OpenOf(Node{ID: file, inode: s.inode(file)}) {
		return true
	}
	return false
}

// MustCopy reports whether a lease on a file's chunk must be on a copy of it. A
// frozen chunk that only one file still holds can grow in place: the readers of
// the others stop at its old length.
func (s *State) MustCopy(file Node, index int64, forAppends bool) bool {
	chunk, _ := s.chunks.Get(file.Handle(index))
	growsInPlace := forAppends && chunk.Refs == 1 && s.level >= release.Transactions
	return chunk.Frozen && !growsInPlace || s.pin.covers(file, index)
}

// Holds reports whether a file has the chunk at index. A length that was asked
// for counts only if it still does afterwards: a chunk that the file has left
// to a snapshot may have grown there.
func (s *State) Holds(file ID, index int64, handle Handle) bool {
	return s.inode(file).handle(index) == handle
}

// OpenUnder returns the open chunks of the files at or under top.
func (s *State) OpenUnder(top ID) []Handle {
	var handles []Handle
	for handle, file := range s.open.All() {
		if s.Within(file, top) {
			handles = append(handles, handle)
		}
	}
	return handles
}

// Epoch returns the number of the latest leadership.
func (s *State) Epoch() uint32 {
	if len(s.lastHandles) == 0 {
		return 0
	}
	return uint32(s.lastHandles[len(s.lastHandles)-1] >> 32)
}

// Restarted reports whether there was a leadership before the latest one.
func (s *State) Restarted() bool { return len(s.lastHandles) > 1 }

// Accounts reports whether this state can answer for the absence of a chunk. If
// not, the chunk is from a future that the state, restored from a backup, has not seen.
func (s *State) Accounts(handle Handle) bool {
	i, _ := slices.BinarySearch(s.lastHandles, handle)
	return handle < s.discardBelow || i < len(s.lastHandles) && s.lastHandles[i]>>32 == handle>>32
}

func (s *State) addRef(handle Handle, delta int32) {
	chunk, _ := s.chunks.Get(handle)
	if chunk.Refs += uint32(delta); chunk.Refs > 0 {
		chunk.Frozen = true
		s.chunks.Set(handle, chunk)
		return
	}
	s.chunks.Delete(handle)
	s.open.Delete(handle)
	s.freed = append(s.freed, handle)
}

// Writable returns the file with the given ID if it may have a lease.
func (s *State) Writable(id ID) (Node, error) {
	file, err := s.Node(Actor{}, id)
	switch {
	case err != nil:
		return Node{}, err
	case file.IsDir():
		return Node{}, fault.IsDir
	case file.Tree == Trash:
		return Node{}, fault.Errorf(fault.NotExist, "the file is in the trash")
	case file.Final():
		return Node{}, fault.Final
	}
	return file, nil
}

// MustSeal returns the chunk that has to be sealed before the file can grow to
// index, or zero. The unwritten end of that chunk becomes padding, which no
// append under an old lease may fill. A draft has no appenders.
func (s *State) MustSeal(file Node, index int64) Handle {
	if count := file.ChunkCount(); count > 0 && index >= count && file.Tree != Drafts {
		if last, _ := s.chunks.Get(file.Handle(count - 1)); last.Open {
			return file.Handle(count - 1)
		}
	}
	return 0
}

var errOvertaken = fault.Errorf(fault.Stale, "the chunk changed meanwhile")

func (s *State) openChunk(cmd *oplogv1.OpenChunk) error {
	file, err := s.Writable(ID(cmd.GetFile()))
	if err != nil {
		return err
	}
	index, handle, priorHandle := cmd.GetIndex(), Handle(cmd.GetChunk().GetHandle()), Handle(cmd.GetPriorHandle())
	prior, _ := s.chunks.Get(priorHandle)
	inPlace := handle == priorHandle
	if file.Handle(index) != priorHandle || prior.Version != cmd.GetPriorVersion() ||
		inPlace && s.MustCopy(file, index, cmd.GetAppend()) || !inPlace && prior.Open ||
		cmd.GetAppend() && index < file.ChunkCount()-1 || s.MustSeal(file, index) != 0 ||
		s.InSeries(file) && !cmd.GetInSeries() {
		return errOvertaken
	}
	if !inPlace {
		last := &s.lastHandles[len(s.lastHandles)-1]
		if handle>>32 != *last>>32 {
			return errOvertaken // issued in an earlier epoch
		}
		*last = max(*last, handle)
		if s.pin.covers(file, index) {
			s.pin.held = append(s.pin.held, priorHandle)
		} else if priorHandle != 0 {
			s.addRef(priorHandle, -1)
		}
		s.update(file.ID, func(n *inode) { n.setHandle(index, handle) })
	}
	chunk := chunkOf(cmd.GetChunk())
	chunk.Refs, chunk.Open, chunk.Frozen = 1, true, inPlace && prior.Frozen
	s.chunks.Set(handle, chunk)
	s.open.Set(handle, file.ID)
	s.grow(file.ID, prior, chunk.Length)
	s.touch(file.ID)
	return nil
}

func (s *State) sealChunk(cmd *oplogv1.SealChunk) error {
	handle := Handle(cmd.GetChunk().GetHandle())
	prior, ok := s.chunks.Get(handle)
	if !ok || prior.Version != cmd.GetPriorVersion() {
		return errOvertaken
	}
	chunk := chunkOf(cmd.GetChunk())
	if file, ok := s.open.Get(handle); ok {
		s.grow(file, prior, chunk.Length)
		s.update(file, func(n *inode) { n.modified = max(n.modified, cmd.GetWritten()) })
		s.open.Delete(handle)
	}
	chunk.Refs, chunk.Frozen = prior.Refs, prior.Frozen
	s.chunks.Set(handle, chunk)
	return nil
}

// exposeChunk replays the logs of the first release. Nothing logs it now.
func (s *State) exposeChunk(cmd *oplogv1.ExposeChunk) error {
	chunk, _ := s.chunks.Get(Handle(cmd.GetHandle()))
	if !chunk.Open || chunk.Version != cmd.GetVersion() {
		return errOvertaken
	}
	length := max(chunk.Length, uint32(cmd.GetLength()))
	file, _ := s.open.Get(Handle(cmd.GetHandle()))
	s.grow(file, chunk, length)
	chunk.Length = length
	s.chunks.Set(Handle(cmd.GetHandle()), chunk)
	return nil
}

// grow charges a file's quotas for a chunk's new length. Only an open chunk's changes.
func (s *State) grow(file ID, prior Chunk, length uint32) {
	s.forgetSizes(file)
	s.charge(s.inode(file).parent, Amount{Bytes: int64(length) - int64(prior.Length)}, 1)
}

func chunkOf(state *oplogv1.ChunkState) Chunk {
	return Chunk{Version: state.GetVersion(), Length: uint32(state.GetLength()), Copies: uint8(state.GetCopies()), Goal: uint8(state.GetGoal())}
}
