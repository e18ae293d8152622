package lease

import (
	"sync"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
)

// A file grows only under a lease. So a follower waits here for one to be
// granted, and from then on at its primary.

type watchers struct {
	mu     sync.Mutex
	byFile map[namespace.ID]map[chan struct{}]bool
}

// Watch returns a channel that is closed at the file's next grant.
func (m *Manager) Watch(file namespace.ID) (granted <-chan struct{}, stop func()) {
	w, wake := &m.watchers, make(chan struct{})
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.byFile == nil {
		w.byFile = map[namespace.ID]map[chan struct{}]bool{}
	}
	if w.byFile[file] == nil {
		w.byFile[file] = map[chan struct{}]bool{}
	}
	w.byFile[file][wake] = true
	return wake, func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		if delete(w.byFile[file], wake); len(w.byFile[file]) == 0 {
			delete(w.byFile, file)
		}
	}
}

// Wake ends the wait of a file's followers, who then look at it again.
func (m *Manager) Wake(file namespace.ID) {
	w := &m.watchers
	w.mu.Lock()
	defer w.mu.Unlock()
	for wake := range w.byFile[file] {
		close(wake)
	}
	delete(w.byFile, file)
}
