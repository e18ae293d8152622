package store

import (
	"maps"
	"slices"
	"sync"

	"github.com/gfskit/gfskit/internal/disk"
)

// index lists the replicas of a disk that are at rest, so that a start reads one
// file and not one for each. Only a directory of format 2 has it.
//
// Whatever it lists is true, after any power cut: an entry is durably erased
// before its replica's slots change, and before another replica takes its name.
// Adding one needs no sync, since a replica that is not listed is simply read.
type index struct {
	volume *volume

	settleMu sync.Mutex
	syncMu   sync.Mutex // held across an fsync, which those who wait then share

	mu             sync.Mutex // taken after writeMu and openMu, and before stateMu
	file           disk.File  // nil while there is none
	entries        int32
	free           []int32
	erased, synced uint64     // how many erasures there have been, and how many are durable
	changed, quiet replicaSet // not listed: changed since the last settle, and in the period before
	dropped        replicaSet // still listed, since their entries could not be erased
}

type replicaSet map[*Replica]struct{}

// listing is a replica's place in the index.
type listing struct {
	number  int32  // from 1; zero if it has none
	erasure uint64 // the count of erasures after its last
}

func (x *index) lists(r *Replica) bool {
	x.mu.Lock()
	defer x.mu.Unlock()
	return r.listing.number != 0
}

// note has a replica listed once it has been left alone for a while.
func (x *index) note(r *Replica) {
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.file != nil {
		delete(x.quiet, r)
		x.changed[r] = struct{}{}
	}
}

// erase removes a replica's entry, but not durably.
func (x *index) erase(r *Replica) (err error) {
	x.mu.Lock()
	if number := r.listing.number; number != 0 {
		if err = x.put(number, zeroBlock[:entryBytes]); err == nil {
			x.erased++
			r.listing, x.free = listing{erasure: x.erased}, append(x.free, number)
			delete(x.dropped, r)
		}
	}
	x.mu.Unlock()
	return x.volume.check(err)
}

// withdraw durably removes the entry of a replica that is about to change.
func (x *index) withdraw(r *Replica) error {
	if err := x.erase(r); err != nil {
		return err
	}
	x.note(r)
	return x.syncUpTo(&r.listing.erasure)
}

// drop removes a replica's entry, now or at the next syncErasures.
// A full disk that copies on write refuses the erasure, and only a deletion can make room.
func (x *index) drop(r *Replica) {
	if x.erase(r) != nil {
		x.mu.Lock()
		defer x.mu.Unlock()
		x.dropped[r] = struct{}{}
	}
}

// syncErasures makes sure that no deleted replica is listed after a power cut.
func (x *index) syncErasures() error {
	x.mu.Lock()
	dropped := slices.Collect(maps.Keys(x.dropped))
	x.mu.Unlock()
	for _, r := range dropped {
		if err := x.erase(r); err != nil {
			return err
		}
	}
	return x.syncUpTo(&x.erased)
}

// syncUpTo takes a count of erasures that mu guards.
func (x *index) syncUpTo(count *uint64) error {
	x.mu.Lock()
	needed, synced := *count, x.synced
	x.mu.Unlock()
	if needed <= synced {
		return nil
	}
	x.syncMu.Lock()
	defer x.syncMu.Unlock()
	x.mu.Lock()
	erased, synced := x.erased, x.synced
	x.mu.Unlock()
	if err := x.volume.err(); err != nil || needed <= synced {
		return err
	}
	if err := x.volume.sync(x.file); err != nil {
		return err
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	x.synced = erased
	return nil
}

// settle lists the replicas that have not changed since the last call.
func (x *index) settle() {
	v := x.volume
	x.settleMu.Lock()
	defer x.settleMu.Unlock()
	if x.file == nil {
		if v.check(x.rebuild(nil)) != nil || x.file == nil {
			return
		}
		for _, r := range v.store.replicasOn(v) {
			x.note(r)
		}
	}
	x.mu.Lock()
	due := x.quiet
	x.quiet, x.changed = x.changed, replicaSet{}
	x.mu.Unlock()
	var err error
	for r := range due {
		if err != nil || !r.writeMu.TryLock() {
			x.note(r)
			continue
		}
		if err = v.check(x.add(r)); err != nil {
			x.note(r)
		}
		r.writeMu.Unlock()
	}
}

// add needs the replica's writeMu.
func (x *index) add(r *Replica) error {
	x.mu.Lock()
	defer x.mu.Unlock()
	if r.gone || r.listing.number != 0 || r.Header().Version == 0 {
		return nil
	}
	if len(x.free) == 0 {
		if err := x.grow(); err != nil {
			return err
		}
	}
	// The entry is the replica's even if the write fails, which may still leave it valid.
	r.listing.number, x.free = x.free[len(x.free)-1], x.free[:len(x.free)-1]
	return x.put(r.listing.number, appendEntry(nil, r))
}

// close lists every replica. Nothing may be in progress.
func (x *index) close() {
	if x.file == nil {
		return
	}
	if x.volume.err() == nil {
		x.settle()
		x.settle()
	}
	x.file.Close()
	x.file = nil
}
