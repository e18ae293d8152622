package store

import (
	"container/list"
	"sync"
	"time"

	"github.com/gfskit/gfskit/internal/disk"
)

// idleList closes the files of the replicas that were used longest ago.
type idleList struct {
	limit int

	mu       sync.Mutex
	order    list.List
	elements map[*Replica]*list.Element
}

// idleLimit leaves most descriptors to connections and to work in progress.
func idleLimit(maxOpenFiles int) int { return min(max(maxOpenFiles/32, 1), 256) }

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
	if l.order.Len() > l.limit {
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

// closeIfIdle never waits, since its caller may be opening this replica or another.
// Whoever has the lock lists the replica again, if its files stay open.
func (r *Replica) closeIfIdle() {
	if !r.openMu.TryLock() {
		return
	}
	defer r.openMu.Unlock()
	r.closeIfUnused()
}

// maxPause makes the pauses of one open add up to about a second.
const maxPause = 512 * time.Millisecond

// patientFS is a file system that, when the process is at a limit, closes the
// idle files and waits a while for others to close theirs.
type patientFS struct {
	disk.FS
	idle *idleList
}

func patiently[T any](idle *idleList, open func() (T, error)) (T, error) {
	for pause := time.Millisecond; ; pause *= 2 {
		opened, err := open()
		if !disk.IsLimit(err) || pause > maxPause {
			return opened, err
		}
		idle.closeAll()
		time.Sleep(pause)
	}
}

func (p patientFS) OpenFile(name string, flag int) (disk.File, error) {
	return patiently(p.idle, func() (disk.File, error) { return p.FS.OpenFile(name, flag) })
}

func (p patientFS) OpenDir(name string) (disk.Syncer, error) {
	return patiently(p.idle, func() (disk.Syncer, error) { return p.FS.OpenDir(name) })
}

func (p patientFS) ReadDir(name string) ([]string, error) {
	return patiently(p.idle, func() ([]string, error) { return p.FS.ReadDir(name) })
}

func (p patientFS) SyncDir(name string) error {
	_, err := patiently(p.idle, func() (struct{}, error) { return struct{}{}, p.FS.SyncDir(name) })
	return err
}
