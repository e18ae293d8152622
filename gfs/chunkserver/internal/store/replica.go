package store

import (
	"errors"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gfskit/gfskit/gfs/internal/checksum"
	"github.com/gfskit/gfskit/gfs/internal/rules"
	"github.com/gfskit/gfskit/internal/fault"
)

// Replica is one chunk on one disk, or a clone that is going to be one.
// Its locks are taken in the order of its fields.
type Replica struct {
	volume *volume
	handle uint64
	format format

	// writeMu is held for the whole of any change, fsyncs and all.
	writeMu  sync.Mutex
	ticket   rules.Ticket
	stagedAt time.Time // when a clone last made progress

	// openMu guards files and their users.
	openMu sync.Mutex
	files  *files
	users  int
	gone   bool
	clone  bool

	// dataMu keeps a reader from seeing bytes and sums of different moments. It
	// is never held across an fsync.
	dataMu sync.RWMutex

	stateMu sync.Mutex
	state   State // Sums is nil while the files are closed
	cost    int64 // what it takes of its disk

	listing listing // guarded by the index

	damaged atomic.Bool
}

func newReplica(v *volume, handle uint64, f format) *Replica {
	return &Replica{volume: v, handle: handle, format: f, state: State{header: header{Handle: handle}}}
}

// path names the file with the replica's data.
func (r *Replica) path() string { return r.volume.file(r.handle, r.format.dataSuffix()) }

// Header returns the state, whose Sums may be missing.
func (r *Replica) Header() State {
	r.stateMu.Lock()
	defer r.stateMu.Unlock()
	return r.state
}

func (r *Replica) publish(state State) {
	r.stateMu.Lock()
	defer r.stateMu.Unlock()
	r.state = state
}

// nameBytes is about what a file's name takes of its directory.
const nameBytes = 48

// measure asks the file system what the replica takes. If that fails, the last answer stands.
func (r *Replica) measure(f *files) {
	var cost int64
	for _, file := range f.opened {
		allocated, err := file.Allocated()
		if err != nil {
			return
		}
		cost += allocated + nameBytes
	}
	r.setCost(cost)
}

func (r *Replica) setCost(cost int64) {
	r.stateMu.Lock()
	defer r.stateMu.Unlock()
	r.volume.used.Add(cost - r.cost)
	r.cost = cost
}

// State returns the state with its sums.
func (r *Replica) State() (State, error) {
	if _, err := r.acquire(); err != nil {
		return State{}, err
	}
	defer r.release()
	return r.Header(), nil
}

// Damaged reports whether a block has failed its checksum since the last clean Verify.
func (r *Replica) Damaged() bool { return r.damaged.Load() }

func (r *Replica) setDamaged(damaged bool) {
	if r.damaged.Swap(damaged) != damaged {
		if damaged {
			r.volume.store.logger.Error("a replica is corrupt", "file", r.path())
		}
		r.volume.store.markChanged(r.handle)
	}
}

// ReadBlocks fills p, a whole number of blocks long, from the given block on.
// It stops at the replica's end or before a bad block, and returns how many
// bytes it verified and their sums. It fails only if there are none.
func (r *Replica) ReadBlocks(p []byte, first int) (int, []uint32, error) {
	n, sums, err := r.readUncounted(p, first)
	r.volume.store.bytesRead.Add(int64(n))
	return n, sums, err
}

func (r *Replica) readUncounted(p []byte, first int) (int, []uint32, error) {
	f, err := r.acquire()
	if err != nil {
		return 0, nil, err
	}
	defer r.release()
	r.dataMu.RLock()
	defer r.dataMu.RUnlock()
	return r.readBlocks(f, r.Header(), p, first)
}

func (r *Replica) readBlocks(f *files, state State, p []byte, first int) (int, []uint32, error) {
	offset := int64(first) * checksum.BlockSize
	if offset >= state.Length {
		return 0, nil, fault.Errorf(fault.Stale, "the replica of chunk %x ends before byte %d", r.handle, offset)
	}
	p = p[:min(int64(len(p)), state.Length-offset)]
	read, err := f.data.ReadAt(p, offset)
	if err != nil && !errors.Is(err, io.EOF) {
		return 0, nil, r.volume.check(err)
	}
	good, blocks := 0, 0
	for ; good < len(p); blocks++ {
		block := checksum.Block(p, blocks)
		if good+len(block) > read || checksum.Of(block) != state.Sums[first+blocks] {
			r.setDamaged(true)
			break
		}
		good += len(block)
	}
	if good == 0 {
		return 0, nil, fault.Errorf(fault.Corrupt, "block %d of chunk %x is corrupt", first, r.handle)
	}
	return good, state.Sums[first : first+blocks], nil
}

// Verify reads the whole replica and returns its bad blocks. It tells pace of each read.
func (r *Replica) Verify(pace func(bytes int) error) (bad []uint32, err error) {
	buffer := make([]byte, min(16, checksum.Count(r.Header().Length))*checksum.BlockSize)
	wasDamaged := r.Damaged()
	for block, end := 0, checksum.Count(r.Header().Length); block < end && len(buffer) > 0; {
		n, sums, err := r.readUncounted(buffer, block)
		if fault.KindOf(err) == fault.Corrupt {
			bad, block = append(bad, uint32(block)), block+1
			continue
		}
		if err == nil {
			err = pace(n)
		}
		if err != nil {
			return nil, err
		}
		block += len(sums)
	}
	if wasDamaged && len(bad) == 0 {
		r.setDamaged(false)
	}
	return bad, nil
}

// Fence durably raises the version, after any write in progress. Writes of
// older leases are refused from then on.
func (r *Replica) Fence(version uint64) (State, error) {
	w, err := r.beginWrite()
	if err != nil {
		return State{}, err
	}
	defer w.end()
	if err := w.next.rules().CheckAdvance(version); err != nil {
		return State{}, err
	}
	w.next.Version = version
	if err := w.commit(); err != nil {
		return State{}, err
	}
	r.ticket = rules.Ticket(version)
	r.volume.store.markChanged(r.handle)
	return w.next, nil
}

// TakeGrant returns the length, once for each fence in this process.
func (r *Replica) TakeGrant(version uint64) (int64, error) {
	r.writeMu.Lock()
	defer r.writeMu.Unlock()
	if err := r.ticket.Redeem(r.handle, version); err != nil {
		return 0, err
	}
	return r.Header().Length, nil
}
