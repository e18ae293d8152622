package protocol

import (
	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/internal/fault"
)

// A write that failed may be on some replicas of its lease, or still on its way.
// Its fate is settled once the log has a seal or a later version of the chunk:
// the lease can write no more, and the logged length covers all that it wrote.
// A snapshot's copy is made of a sealed chunk, so the same holds for the copy.

// EndLease ends the lease of one version on a file's chunk, and returns a length
// of the chunk that covers its writes. It leaves a later lease alone, so that
// the writers whom one failure has hit do not end each other's new leases.
func (t *Task) EndLease(file namespace.ID, index int64, version uint64) (int64, error) {
	handle, chunk, err := t.chunkAt(file, index)
	if err != nil || !chunk.Open || chunk.Version > version {
		return int64(chunk.Length), err
	}
	unlock, err := t.lock(lockKey{handle: handle})
	if err != nil {
		return 0, err
	}
	defer unlock()
	if chunk, _ := t.chunk(handle); chunk.Version <= version { // it may have got a lease meanwhile
		if err := t.sealLocked(handle); err != nil {
			return 0, err
		}
	}
	_, chunk, err = t.chunkAt(file, index)
	return int64(chunk.Length), err
}

func (c *Core) chunkAt(id namespace.ID, index int64) (handle namespace.Handle, chunk namespace.Chunk, err error) {
	c.log.Read(func(state *namespace.State) {
		var file namespace.Node
		if file, err = state.Node(namespace.Actor{}, id); err != nil {
			return
		}
		if index < 0 || index >= file.ChunkCount() {
			err = fault.Errorf(fault.Invalid, "the file has no chunk %d", index)
			return
		}
		handle = file.Handle(index)
		chunk, _ = state.Chunk(handle)
	})
	return handle, chunk, err
}
