package protocol

import (
	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// The master learns a chunk's length only when its lease ends. So under a quota
// each lease has a ceiling, which its primary enforces, and the room up to every
// ceiling counts as taken. When room runs out, ending the other leases frees
// what they have not used.

// reclaims bounds how often one request ends others' leases.
const reclaims = 3

// reservation is a ceiling for a lease that is being granted.
type reservation struct {
	slot
	ceiling int64
}

// reserve returns a ceiling with room for the request. The caller drops it from reserved once the grant is over.
func (t *Task) reserve(s slot, req *gfsv1.LeaseRequest) (*reservation, error) {
	r := &reservation{s, t.settings.ChunkSize}
	if !s.limited {
		return r, nil
	}
	chunk, err := t.Exact(s.handle)
	if err != nil {
		return nil, err
	}
	length, wanted := int64(chunk.Length), min(max(req.GetNeed(), 0), t.settings.ChunkSize)
	if req.GetAppend() {
		if wanted += length; wanted > t.settings.ChunkSize {
			wanted = length // it will go to the next chunk
		}
	}
	for range reclaims {
		dir, err := t.tryReserve(r, length, max(wanted, length))
		if err != nil {
			return nil, err
		} else if dir == 0 {
			return r, nil
		}
		if err := t.SealCharged(dir); err != nil {
			return nil, err
		}
	}
	return nil, fault.Errorf(fault.Unavailable, "other writers hold what is left of the quota")
}

// tryReserve returns the directory whose room other leases hold, if that is why it fails.
func (t *Task) tryReserve(r *reservation, length, wanted int64) (crowded namespace.ID, err error) {
	ceiling := t.settings.ChunkSize
	t.log.Read(func(state *namespace.State) {
		logged, _ := state.Chunk(r.handle)
		home, _ := state.Home(r.file.ID)
		for dir, quota := range state.Quotas(home) {
			if quota.Max.Bytes == 0 {
				continue
			}
			most := min(state.Room(r.file.ID, dir), quota.Max.Bytes) + int64(logged.Length)
			free := most - t.promised(state, dir, r.handle)
			switch {
			case wanted > max(most, length):
				err = state.ErrOverBytes(dir)
				return
			case wanted > max(free, length):
				crowded = dir
			}
			ceiling = min(ceiling, wanted+max(free-wanted, 0)/2) // half is left for the next writer
		}
	})
	if crowded == 0 && err == nil {
		r.ceiling, t.reserved[r] = ceiling, true
	}
	return crowded, err
}

// promised adds up what leases under a quota, but for one chunk's, may write
// beyond their logged lengths.
func (t *Task) promised(state *namespace.State, dir namespace.ID, except namespace.Handle) (total int64) {
	add := func(file namespace.ID, handle namespace.Handle, ceiling int64) {
		if chunk, _ := state.Chunk(handle); (handle == 0 || handle != except) && state.Charged(file, dir) {
			total += max(ceiling-int64(chunk.Length), 0)
		}
	}
	for handle, file := range state.OpenChunks() {
		ceiling := t.settings.ChunkSize // for all that this master knows
		if l := t.leases[handle]; l != nil {
			ceiling = l.ceiling
		}
		add(file, handle, ceiling)
	}
	for r := range t.reserved {
		add(r.file.ID, r.handle, r.ceiling)
	}
	return total
}

// SealCharged seals the open chunks that count against a quota at dir.
func (t *Task) SealCharged(dir namespace.ID) error {
	var handles []namespace.Handle
	t.log.Read(func(state *namespace.State) {
		for handle, file := range state.OpenChunks() {
			if state.Charged(file, dir) {
				handles = append(handles, handle)
			}
		}
	})
	return each(t, handles, parallelSeals, (*Task).Seal)
}
