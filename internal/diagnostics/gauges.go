package diagnostics

import (
	"context"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/gfskit/gfskit/internal/observe"
)

// sourcePatience is how long a scrape waits for fresh figures.
const sourcePatience = 250 * time.Millisecond

// gauges collects from the daemons' sources. One that is slow, because it counts
// millions of chunks or its disk hangs, gives its last figures instead.
type gauges struct {
	mu      sync.Mutex // also guards the sources
	sources []*source
}

type source struct {
	daemon  string
	measure func(observe.Report)
	running chan struct{} // closed when measure returns; nil unless it runs
	last    []sample
}

type sample struct {
	prometheus.Metric
	adminsOnly bool
}

// A view collects the gauges that one kind of caller may see.
type view struct {
	*gauges
	admin bool
}

func (g *gauges) add(daemon string, measure func(observe.Report)) (remove func()) {
	s := &source{daemon: daemon, measure: measure}
	g.mu.Lock()
	defer g.mu.Unlock()
	g.sources = append(g.sources, s)
	return func() {
		g.mu.Lock()
		defer g.mu.Unlock()
		g.sources = slices.DeleteFunc(g.sources, func(other *source) bool { return other == s })
	}
}

// Describe sends nothing, since sources come and go.
func (view) Describe(chan<- *prometheus.Desc) {}

func (v view) Collect(out chan<- prometheus.Metric) {
	for _, sample := range v.samples() {
		if v.admin || !sample.adminsOnly {
			out <- sample.Metric
		}
	}
}

func (g *gauges) samples() (all []sample) {
	ctx, cancel := context.WithTimeout(context.Background(), sourcePatience)
	defer cancel()
	for _, done := range g.refresh() {
		select {
		case <-done:
		case <-ctx.Done():
		}
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, s := range g.sources {
		all = append(all, s.last...)
	}
	return all
}

// refresh starts every source that is not running.
func (g *gauges) refresh() (done []chan struct{}) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, s := range g.sources {
		if s.running == nil {
			s.running = make(chan struct{})
			go g.run(s)
		}
		done = append(done, s.running)
	}
	return done
}

func (g *gauges) run(s *source) {
	var fresh []sample
	s.measure(func(gauge *observe.Gauge, value float64, labels ...string) {
		values := []string{s.daemon}
		for _, label := range labels {
			values = append(values, strings.ToValidUTF8(label, "\uFFFD"))
		}
		desc := prometheus.NewDesc(gauge.Name, gauge.Help, append([]string{"daemon"}, gauge.Labels...), nil)
		fresh = append(fresh, sample{prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, values...), gauge.AdminsOnly})
	})
	g.mu.Lock()
	defer g.mu.Unlock()
	close(s.running)
	s.running, s.last = nil, fresh
}
