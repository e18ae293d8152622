// Package meter keeps readings of things in the file system, such as topics, for the leader's metrics.
package meter

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
)

const (
	// ReadTimeout is how long one thing, or the list of them, may take.
	ReadTimeout = 5 * time.Second
	// ScrapePatience is less than a scrape's own, or that would show nothing new while one thing is stuck.
	ScrapePatience = 200 * time.Millisecond
	// minRest between passes keeps frequent scrapes from loading the cluster.
	minRest = time.Second
)

// ErrLeftOut is what Read returns for a thing that is to have no series.
var ErrLeftOut = errors.New("it is not measured")

// A Source says what to measure, and how.
type Source[T any] struct {
	// Noun is what the log calls one of the things.
	Noun string
	// Parallel bounds the load on the cluster, and lets other things pass one that is stuck.
	Parallel int
	// RestFactor is how many times as long as a pass took the meter rests after it, if reading is costly.
	RestFactor int
	List       func(ctx context.Context) (paths []string, err error)
	// Read also says whether every user may see the reading, even if it fails.
	Read func(ctx context.Context, path string) (value *T, public bool, err error)
}

// A Reading is what is known of one thing.
type Reading[T any] struct {
	Value  *T // nil if it could not be read
	At     time.Time
	Public bool
}

// A Meter reads everything in a pass. Only a scrape starts one, so a cluster that
// nobody watches pays nothing. A scrape gets the latest reading of each thing.
type Meter[T any] struct {
	ctx    context.Context
	source Source[T]
	logger *slog.Logger

	mu       sync.Mutex
	readings map[string]Reading[T] // by path
	running  chan struct{}         // closed when the pass ends; nil between passes
	listed   time.Time             // when the things were last listed
	next     time.Time             // no pass starts before it
}

// New returns a meter that works until ctx ends.
func New[T any](ctx context.Context, source Source[T], logger *slog.Logger) *Meter[T] {
	return &Meter[T]{ctx: ctx, source: source, logger: logger, readings: map[string]Reading[T]{}}
}

// Scrape returns the readings by path, and when they were last listed, which is zero if never.
func (m *Meter[T]) Scrape() (readings map[string]Reading[T], listed time.Time) {
	done := m.startPass()
	if done != nil {
		select {
		case <-done:
		case <-time.After(ScrapePatience):
		}
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	return maps.Clone(m.readings), m.listed
}

// startPass returns nil if one is running, or it is too soon for another.
func (m *Meter[T]) startPass() <-chan struct{} {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.running != nil || time.Now().Before(m.next) {
		return nil
	}
	m.running = make(chan struct{})
	go func() {
		began := time.Now()
		m.pass()
		m.mu.Lock()
		defer m.mu.Unlock()
		close(m.running)
		m.running, m.next = nil, time.Now().Add(max(minRest, time.Duration(m.source.RestFactor)*time.Since(began)))
	}()
	return m.running
}

func (m *Meter[T]) pass() {
	ctx, cancel := context.WithTimeout(m.ctx, ReadTimeout)
	defer cancel()
	paths, err := m.source.List(ctx)
	if err != nil {
		m.warn("cannot list the "+m.source.Noun+"s for their metrics", "error", err)
		return
	}
	m.keepOnly(paths)
	var group errgroup.Group
	group.SetLimit(m.source.Parallel)
	for _, path := range paths {
		group.Go(func() error {
			m.read(path)
			return nil
		})
	}
	_ = group.Wait() // none fails
}

func (m *Meter[T]) keepOnly(paths []string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	kept := map[string]Reading[T]{}
	for _, path := range paths {
		if r, ok := m.readings[path]; ok {
			kept[path] = r
		}
	}
	m.readings, m.listed = kept, time.Now()
}

func (m *Meter[T]) read(path string) {
	ctx, cancel := context.WithTimeout(m.ctx, ReadTimeout)
	defer cancel()
	value, public, err := m.source.Read(ctx, path)

	m.mu.Lock()
	defer m.mu.Unlock()
	before, known := m.readings[path]
	switch {
	case errors.Is(err, ErrLeftOut):
		delete(m.readings, path)
	case err != nil:
		if !known || before.Value != nil {
			m.warn("cannot read the "+m.source.Noun+" for its metrics", m.source.Noun, path, "error", err)
		}
		m.readings[path] = Reading[T]{Public: public}
	default:
		m.readings[path] = Reading[T]{value, time.Now(), public}
	}
}

func (m *Meter[T]) warn(message string, args ...any) {
	if m.ctx.Err() == nil {
		m.logger.Warn(message, args...)
	}
}
