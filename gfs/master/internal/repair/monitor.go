package repair

import (
	"sync"
	"time"

	"github.com/gfskit/gfskit/gfs/master/internal/cluster"
	"github.com/gfskit/gfskit/gfs/master/internal/meta"
	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
)

// A survey walks every file, so the pause after one is a multiple of what it took.
const (
	pauseAfterAlarm  = 4
	pauseAfterChange = 50
	// Room on a disk, or the end of a rest, raises no alarm.
	pauseWhenQuiet = 500
)

// Monitor runs surveys, on copies of the state that hold nobody up.
type Monitor struct {
	store    *meta.Store
	registry *cluster.Registry
	board    board

	mu   sync.Mutex // held for a whole survey
	last pass
}

// pass is when a survey ran, and what it saw.
type pass struct {
	ended           time.Time
	took            time.Duration
	alarms, changes uint64
	health          Health
}

// NewMonitor returns a monitor that has seen nothing yet.
func NewMonitor(store *meta.Store, registry *cluster.Registry) *Monitor {
	return &Monitor{store: store, registry: registry}
}

// due reports whether a survey would be worth its cost.
func (m *Monitor) due(last pass) bool {
	pause := pauseWhenQuiet
	if m.registry.Alarms() != last.alarms {
		pause = pauseAfterAlarm
	} else if m.store.Changes() != last.changes {
		pause = pauseAfterChange
	}
	return time.Since(last.ended) >= time.Duration(pause)*last.took
}

func (m *Monitor) survey(resting func(namespace.Handle) bool) (pass, []task) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.surveyLocked(resting)
}

func (m *Monitor) surveyLocked(resting func(namespace.Handle) bool) (pass, []task) {
	start := time.Now()
	p := pass{alarms: m.registry.Alarms(), changes: m.store.Changes()}
	var tasks []task
	p.health, tasks = runSurvey(m.store.View(), m.registry.View(), resting, m.lost)
	p.ended, p.took = time.Now(), time.Since(start)
	m.last = p
	return p, tasks
}

// lost confirms that a chunk has no replica. The log and the locations are not
// copied at one instant, so a chunk that is just coming or going can seem to.
func (m *Monitor) lost(handle namespace.Handle) bool {
	if m.registry.Reserved(handle) || len(m.registry.Holders(handle)) > 0 {
		return false
	}
	_, exists := m.store.Chunk(handle)
	return exists
}

// Health counts the chunks. In a large cluster the figures may be some seconds old.
func (m *Monitor) Health() Health {
	const cheap = 50 * time.Millisecond
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.last.took < cheap || m.due(m.last) {
		m.surveyLocked(func(namespace.Handle) bool { return true })
	}
	return m.last.health
}
