package store

import (
	"container/list"
	"errors"
	"io"
	"io/fs"
	"os"
	"sync"

	"github.com/gfskit/gfskit/internal/disk"
)

// maxIdle bounds the replicas that keep their files open while nobody uses them.
const maxIdle = 256

// files are a replica's open files. All but the files themselves belongs to
// whoever holds writeMu.
type files struct {
	data    disk.File
	sidecar disk.File // nil for a clone

	slotBytes int64
	nextSlot  int64 // the other one is known to be durable, unless sidecarDirty
	// Freshly opened files count as dirty: a killed process may have left
	// anything in the page cache.
	dataDirty, sidecarDirty bool
	unproven                []span   // what the state was loaded from; see rewrite
	ragged                  bool     // there may be bytes past the length
	lacking                 []uint32 // the blocks of a clone that no source could supply
}

type span struct {
	file       disk.File
	start, end int64
}

// rewrite makes the next syncs store what the state was loaded from. If an fsync failed
// before this process started, Linux kept those pages but marked them clean.
func (f *files) rewrite() error {
	for _, s := range f.unproven {
		stored := io.NewSectionReader(s.file, s.start, s.end-s.start)
		if _, err := io.Copy(io.NewOffsetWriter(s.file, s.start), stored); err != nil {
			return err
		}
		f.dataDirty = true
	}
	f.unproven = nil
	return nil
}

// acquire opens the files if need be, and keeps them open until release.
func (r *Replica) acquire() (*files, error) {
	r.openMu.Lock()
	defer r.openMu.Unlock()
	if err := r.volume.err(); err != nil {
		return nil, err
	}
	if r.gone || !r.clone && r.Header().Version == 0 {
		return nil, errAbsent(r.handle)
	}
	if r.files == nil {
		if err := r.openFiles(); err != nil {
			return nil, err
		}
	}
	r.users++
	return r.files, nil
}

func (r *Replica) release() {
	r.openMu.Lock()
	r.users--
	idle := r.users == 0 && !r.gone && !r.clone
	if r.users == 0 && r.gone {
		r.closeFiles()
	}
	r.openMu.Unlock()
	if idle {
		r.volume.store.idle.touch(r)
	}
}

var errBadSidecar = errors.New("the sidecar is damaged")

func (r *Replica) openFiles() error {
	r.files = &files{dataDirty: true, sidecarDirty: true}
	state, err := r.load(r.files)
	if err == nil {
		r.publish(state)
		return nil
	}
	r.closeFiles()
	if !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, errBadSidecar) {
		return r.volume.check(err)
	}
	// A missing file means a lost replica only if the disk is still there.
	if err := r.volume.check(r.volume.dir.Check()); err != nil {
		return err
	}
	r.volume.store.logger.Error("a replica is lost", "file", r.volume.file(r.handle, dataSuffix), "error", err)
	r.publish(State{header: header{Handle: r.handle}})
	r.volume.store.markChanged(r.handle)
	return errAbsent(r.handle)
}

func (r *Replica) load(f *files) (state State, err error) {
	v := r.volume
	if f.data, err = v.dir.FS.OpenFile(v.file(r.handle, dataSuffix), os.O_RDWR); err != nil {
		return state, err
	}
	if f.sidecar, err = v.dir.FS.OpenFile(v.file(r.handle, sidecarSuffix), os.O_RDWR); err != nil {
		return state, err
	}
	f.slotBytes = slotBytes(v.store.chunkSize)
	content := make([]byte, 2*f.slotBytes)
	if _, err := f.sidecar.ReadAt(content, 0); errors.Is(err, io.EOF) {
		return state, errBadSidecar
	} else if err != nil {
		return state, err
	}
	state, slot, ok := decodeSidecar(content, r.handle)
	if known := r.Header(); !ok || state.Sequence < known.Sequence {
		return state, errBadSidecar
	}
	size, err := f.data.Size()
	if err != nil {
		return state, err
	}
	f.nextSlot, f.ragged = 1-slot, size > state.Length
	f.unproven = []span{{f.sidecar, slot * f.slotBytes, (slot + 1) * f.slotBytes}, {f.data, state.Intent.Start, state.Intent.End}}
	return resolveIntent(f, state)
}

// closeFiles ignores errors: whatever matters has been synced. The caller holds openMu.
func (r *Replica) closeFiles() {
	if r.files == nil {
		return
	}
	for _, file := range []disk.File{r.files.data, r.files.sidecar} {
		if file != nil {
			file.Close()
		}
	}
	r.files = nil
	r.stateMu.Lock()
	r.state.Sums = nil
	r.stateMu.Unlock()
}

func (r *Replica) closeIfIdle() {
	r.openMu.Lock()
	defer r.openMu.Unlock()
	if r.users == 0 {
		r.closeFiles()
	}
}

// idleList closes the files of the replicas that were used longest ago.
type idleList struct {
	mu       sync.Mutex
	order    list.List
	elements map[*Replica]*list.Element
}

func (l *idleList) touch(r *Replica) {
	var oldest *Replica
	l.mu.Lock()
	if element, ok := l.elements[r]; ok {
		l.order.MoveToBack(element)
	} else {
		if l.elements == nil {
			l.elements = map[*Replica]*list.Element{}
		}
		l.elements[r] = l.order.PushBack(r)
	}
	if l.order.Len() > maxIdle {
		oldest = l.order.Remove(l.order.Front()).(*Replica)
		delete(l.elements, oldest)
	}
	l.mu.Unlock()
	if oldest != nil {
		oldest.closeIfIdle()
	}
}

func (l *idleList) closeAll() {
	l.mu.Lock()
	elements := l.elements
	l.elements = nil
	l.order.Init()
	l.mu.Unlock()
	for r := range elements {
		r.closeIfIdle()
	}
}
