package diagnostics

import (
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/gfskit/gfskit/internal/auth"
)

const maxScrapes = 8

type metrics struct {
	forUsers, forAdmins http.Handler
	gauges              gauges

	calls, received, sent *prometheus.CounterVec
	open                  *prometheus.GaugeVec
	seconds               *prometheus.HistogramVec
	dropped               prometheus.Counter
}

func newMetrics() *metrics {
	registry := prometheus.NewRegistry()
	with, labels := promauto.With(registry), []string{"daemon", "method"}
	counter := func(name, help string, more ...string) *prometheus.CounterVec {
		return with.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, append(labels, more...))
	}
	m := &metrics{
		calls:    counter("gfs_rpc_calls_total", "Calls that have ended, by result: OK, CANCELED or a kind of error.", "result"),
		received: counter("gfs_rpc_received_bytes_total", "Bytes in the messages of requests."),
		sent:     counter("gfs_rpc_sent_bytes_total", "Bytes in the messages of replies."),
		open:     with.NewGaugeVec(prometheus.GaugeOpts{Name: "gfs_rpc_open_calls", Help: "Calls and streams in progress."}, labels),
		seconds: with.NewHistogramVec(prometheus.HistogramOpts{
			Name: "gfs_rpc_duration_seconds", Help: "How long a call or a whole stream took.",
			Buckets: []float64{.0001, .00025, .001, .0025, .01, .025, .1, .25, 1, 2.5, 10, 60},
		}, labels),
		dropped: with.NewCounter(prometheus.CounterOpts{Name: "gfs_rpc_log_dropped_total", Help: "Calls left out of the RPC log, because its disk was slow or failed."}),
	}
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	handler := func(admin bool) http.Handler {
		visible := prometheus.NewRegistry()
		visible.MustRegister(view{&m.gauges, admin})
		opts := promhttp.HandlerOpts{MaxRequestsInFlight: maxScrapes, ErrorHandling: promhttp.ContinueOnError}
		return promhttp.HandlerFor(prometheus.Gatherers{registry, visible}, opts)
	}
	m.forUsers, m.forAdmins = handler(false), handler(true)
	return m
}

func (m *metrics) serve(w http.ResponseWriter, r *http.Request) {
	handler := m.forUsers
	if auth.Caller(r.Context()).IsAdmin() {
		handler = m.forAdmins
	}
	handler.ServeHTTP(w, r)
}
