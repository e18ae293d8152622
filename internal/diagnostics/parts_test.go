package diagnostics

import (
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/internal/observe"
)

func scrape(m *metrics) string {
	w := httptest.NewRecorder()
	m.serve(w, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	return w.Body.String()
}

func TestRPCLogRotates(t *testing.T) {
	const limit = 4096
	name := filepath.Join(t.TempDir(), "rpc")
	l, err := openRPCLog(name, limit, newMetrics().dropped, slog.Default())
	if err != nil {
		t.Fatal(err)
	}
	for i := range 1000 {
		l.add(&entry{Request: fmt.Sprint(i)})
	}
	l.close()
	if files, _ := filepath.Glob(name + "*"); len(files) != 1+keptLogs {
		t.Fatalf("got the files %q", files)
	}
	var lines []string
	for _, suffix := range []string{".3", ".2", ".1", ""} {
		data, err := os.ReadFile(name + suffix)
		if err != nil || len(data) > limit {
			t.Fatalf("rpc%s has %d bytes, %v", suffix, len(data), err)
		}
		lines = append(lines, strings.Fields(string(data))...)
	}
	for i, line := range lines {
		if want := fmt.Sprintf(`"request":"%d"`, 1000-len(lines)+i); !strings.Contains(line, want) {
			t.Fatalf("got %s, want %s", line, want)
		}
	}
}

func TestFullRPCLogDropsAndCounts(t *testing.T) {
	m := newMetrics()
	stuck := &rpcLog{queue: make(chan *entry, 2), dropped: m.dropped}
	for range 5 {
		stuck.add(new(entry))
	}
	if !strings.Contains(scrape(m), "gfs_rpc_log_dropped_total 3\n") {
		t.Fatal("three drops were not counted")
	}
}

func TestStuckSourceGivesItsLastFigures(t *testing.T) {
	m, values := newMetrics(), make(chan float64, 1)
	defer close(values)
	remove := m.gauges.add("d", func(report observe.Report) { report(observe.NewGauge("figure", "A figure."), <-values) })
	values <- 7
	for _, done := range m.gauges.refresh() {
		<-done
	}
	if !strings.Contains(scrape(m), `figure{daemon="d"} 7`) {
		t.Fatal("the last figure is gone")
	}
	if remove(); strings.Contains(scrape(m), "figure{") {
		t.Fatal("the figure outlived its source")
	}
}

func TestEventsAreBounded(t *testing.T) {
	var e events
	logger := slog.New(e.handler())
	for i := range keptEvents + 5 {
		logger.Info("event", "n", i, "error", fmt.Errorf("%9999d", i))
	}
	w := httptest.NewRecorder()
	e.serve(w)
	lines := strings.Split(strings.TrimSpace(w.Body.String()), "\n")
	if len(lines) != keptEvents || !strings.Contains(lines[0], `"n":5,`) || len(lines[0]) > 2*maxTextBytes {
		t.Fatalf("got %d events, the first of %d bytes: %.100s", len(lines), len(lines[0]), lines[0])
	}
}
