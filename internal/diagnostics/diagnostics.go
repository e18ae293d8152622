// Package diagnostics is what an operator sees of a process's daemons: metrics,
// health, recent events, profiles and the RPC log.
package diagnostics

import (
	"errors"
	"log/slog"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/observe"
	"github.com/gfskit/gfskit/internal/web"
)

// Config says which diagnostics are wanted.
type Config struct {
	// HTTP has an empty Listen for no port. Its credentials are the first daemon's.
	HTTP web.Config
	// RPCLog is empty for none. It is rotated at RPCLogBytes.
	RPCLog      string
	RPCLogBytes int64
	Log         slog.Handler
}

// Process holds the diagnostics of one process.
type Process struct {
	cfg     Config
	logger  *slog.Logger
	events  events
	metrics *metrics
	rpcLog  *rpcLog // nil if there is none
	site    atomic.Pointer[http.Handler]

	// Set by the first daemon to listen, before anything is served.
	guard *auth.Guard
	http  *web.Server

	mu         sync.Mutex // guards the fields below
	phase      error      // nil between the start and the stop
	conditions []func() error
}

var (
	errStarting = errors.New("starting")
	errStopping = errors.New("stopping")
)

// New opens the RPC log. The HTTP port opens with the first daemon's own, so
// that it answers during a long start.
func New(cfg Config) (_ *Process, err error) {
	p := &Process{cfg: cfg, phase: errStarting, metrics: newMetrics()}
	p.logger = slog.New(slog.NewMultiHandler(cfg.Log, p.events.handler()))
	if cfg.RPCLog != "" {
		if p.rpcLog, err = openRPCLog(cfg.RPCLog, cfg.RPCLogBytes, p.metrics.dropped, p.logger); err != nil {
			return nil, err
		}
	}
	return p, nil
}

// Logger returns one that writes to the log, and keeps the recent events.
func (p *Process) Logger() *slog.Logger { return p.logger }

// Observer returns the observer for a daemon. Daemons must start one at a time.
func (p *Process) Observer(name string) observe.Observer {
	if p.cfg.HTTP.Listen == "" && p.rpcLog == nil {
		return observe.Nobody
	}
	return &daemon{process: p, name: name}
}

// URL returns where HTTP is served, or "".
func (p *Process) URL() string {
	if p.http == nil {
		return ""
	}
	return p.http.URL()
}

// Guard returns the first daemon's, which judges the HTTP callers.
func (p *Process) Guard() *auth.Guard { return p.guard }

// Mount gives a handler every path that is not one of the Routes. It authenticates its own callers.
func (p *Process) Mount(site http.Handler) { p.site.Store(&site) }

// Started leaves readiness to the daemons' own conditions.
func (p *Process) Started() { p.enter(nil) }

// Stopping ends readiness.
func (p *Process) Stopping() { p.enter(errStopping) }

func (p *Process) enter(phase error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.phase = phase
}

func (p *Process) ready() error {
	p.mu.Lock()
	err, conditions := p.phase, slices.Clone(p.conditions)
	p.mu.Unlock()
	for _, condition := range conditions {
		if err == nil {
			err = condition()
		}
	}
	return err
}

// Close frees the port and writes out the RPC log. The daemons must have stopped.
func (p *Process) Close() {
	if p.http != nil {
		p.http.Close()
	}
	if p.rpcLog != nil {
		p.rpcLog.close()
	}
}

// daemon implements observe.Observer.
type daemon struct {
	process    *Process
	name, addr string
	methods    sync.Map // of *method, by full name
}

func (d *daemon) Named(name string) observe.Observer { return d.process.Observer(name) }

func (d *daemon) Measure(source func(observe.Report)) (remove func()) {
	return d.process.metrics.gauges.add(d.name, source)
}

func (d *daemon) Require(ready func() error) {
	d.process.mu.Lock()
	defer d.process.mu.Unlock()
	d.process.conditions = append(d.process.conditions, ready)
}

var (
	readyGauge  = observe.NewGauge("gfs_ready", "Whether /readyz says yes.")
	expiryGauge = observe.NewGauge("gfs_credentials_expiry_timestamp_seconds", "When the daemon's certificate expires.")
)

func (d *daemon) Listening(addr string, guard *auth.Guard) (err error) {
	p := d.process
	if d.addr = addr; p.guard != nil || p.cfg.HTTP.Listen == "" {
		return nil
	}
	p.guard = guard
	cfg := p.cfg.HTTP
	cfg.Credentials, cfg.Logger, cfg.Names = guard.Credentials(), p.logger, append(slices.Clip(cfg.Names), addr)
	if p.http, err = web.Listen(cfg); err != nil {
		return err
	}
	d.Measure(func(report observe.Report) {
		report(readyGauge, observe.Bool(p.ready() == nil))
		if expires := guard.Credentials().Expires(); !expires.IsZero() {
			report(expiryGauge, float64(expires.Unix()))
		}
	})
	p.http.Start(p.handler())
	p.logger.Info("serving HTTP", "url", p.http.URL())
	return nil
}
