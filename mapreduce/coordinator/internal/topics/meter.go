package topics

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/internal/observe"
	"github.com/gfskit/gfskit/recordio"
)

const (
	// parallelReads bounds the load on the cluster, and lets other topics pass one that is stuck.
	parallelReads = 8
	// readTimeout is how long one topic, or the list of them, may take.
	readTimeout = 5 * time.Second
	// scrapePatience is less than a scrape's own, or that would show nothing new while one topic is stuck.
	scrapePatience = 200 * time.Millisecond
	// minRest between passes keeps frequent scrapes from loading the cluster.
	minRest = time.Second
)

// A meter reads every topic in a pass. Only a scrape starts one, so a cluster that
// nobody watches pays nothing. A scrape gets the latest reading of each topic.
type meter struct {
	ctx    context.Context
	source source
	logger *slog.Logger

	mu       sync.Mutex
	readings map[string]reading // by path
	running  chan struct{}      // closed when the pass ends; nil between passes
	listed   time.Time          // when the topics were last listed
	next     time.Time          // no pass starts before it
}

// A reading is what is known of a topic.
type reading struct {
	info   *recordio.TopicInfo // nil if it could not be read
	at     time.Time
	public bool
}

func newMeter(ctx context.Context, source source, logger *slog.Logger) *meter {
	return &meter{ctx: ctx, source: source, logger: logger, readings: map[string]reading{}}
}

func (m *meter) measure(report observe.Report) {
	done := m.startPass()
	if done != nil {
		select {
		case <-done:
		case <-time.After(scrapePatience):
		}
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if !m.listed.IsZero() {
		report(listedGauge, float64(m.listed.UnixMilli())/1e3)
	}
	reportReadings(report, m.readings)
}

// startPass returns nil if one is running, or it is too soon for another.
func (m *meter) startPass() <-chan struct{} {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.running != nil || time.Now().Before(m.next) {
		return nil
	}
	m.running = make(chan struct{})
	go func() {
		m.pass()
		m.mu.Lock()
		defer m.mu.Unlock()
		close(m.running)
		m.running, m.next = nil, time.Now().Add(minRest)
	}()
	return m.running
}

func (m *meter) pass() {
	ctx, cancel := context.WithTimeout(m.ctx, readTimeout)
	defer cancel()
	paths, err := m.source.list(ctx)
	if err != nil {
		m.warn("cannot list the topics for their metrics", "error", err)
		return
	}
	m.keepOnly(paths)
	var group errgroup.Group
	group.SetLimit(parallelReads)
	for _, path := range paths {
		group.Go(func() error {
			m.read(path)
			return nil
		})
	}
	_ = group.Wait() // none fails
}

func (m *meter) keepOnly(paths []string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	kept := map[string]reading{}
	for _, path := range paths {
		if r, ok := m.readings[path]; ok {
			kept[path] = r
		}
	}
	m.readings, m.listed = kept, time.Now()
}

func (m *meter) read(path string) {
	ctx, cancel := context.WithTimeout(m.ctx, readTimeout)
	defer cancel()
	public := m.source.public(ctx, path)
	info, err := m.source.stat(ctx, path)

	m.mu.Lock()
	defer m.mu.Unlock()
	before, known := m.readings[path]
	switch {
	// A snapshot's consumers never move, and its records never expire, which is no cause for an alert.
	case isGone(err) || err == nil && info.Copy:
		delete(m.readings, path)
	case err != nil:
		if !known || before.info != nil {
			m.warn("cannot read a topic for its metrics", "topic", path, "error", err)
		}
		m.readings[path] = reading{public: public}
	default:
		m.readings[path] = reading{info, time.Now(), public}
	}
}

func (m *meter) warn(message string, args ...any) {
	if m.ctx.Err() == nil {
		m.logger.Warn(message, args...)
	}
}
