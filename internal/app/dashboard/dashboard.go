// Package dashboard serves the read-only pages on a master's HTTP address. It
// keeps no state of the cluster: each page is drawn from calls made as its visitor.
package dashboard

import (
	"cmp"
	"context"
	"embed"
	"errors"
	"html/template"
	"log/slog"
	"net/http"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/discover"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/jobclient"
	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

const (
	// patience is how long a call waits for a leader, and pageTimeout bounds all the calls of a page.
	patience    = 3 * time.Second
	pageTimeout = 15 * time.Second
	// maxPages bounds those being drawn at once.
	maxPages = 16

	contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
		"form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)

//go:embed assets
var assets embed.FS

// Config says whose dashboard it is.
type Config struct {
	// Guard judges the visitors.
	Guard *auth.Guard
	// Cluster has a server's credentials, with which to act for them.
	Cluster gfs.Config
	Logger  *slog.Logger
}

// Dashboard is an [http.Handler]. Its listener must check Host and Origin.
type Dashboard struct {
	mux       *http.ServeMux
	routes    []Route
	templates *template.Template
	sessions  *sessions
	logger    *slog.Logger
	drawing   chan struct{}
	measuring chan struct{}

	// The protocol is used directly, since a page starts in the middle of a directory or a file.
	pool   *rpc.Pool
	leader gfsv1.MasterServiceClient
	// anyMaster settles for a follower, whose status says that it is one.
	anyMaster gfsv1.MasterServiceClient
	jobs      *jobclient.Coordinator
	cluster   gfs.Config // for the client that reads the figures of topics and outputs
	broken    error      // why there are no clients, which every page then says
}

// Role is the least that a route's visitor must be.
type Role string

// What a User sees is then up to the permissions of files and the owners of jobs.
const (
	Anyone Role = "anyone"
	User   Role = "user"
)

// Route is a pattern of [http.ServeMux], and who may use it.
type Route struct {
	Pattern string
	Role    Role
}

// New returns at once, whether or not there is a leader.
func New(cfg Config) *Dashboard {
	d := &Dashboard{
		mux: http.NewServeMux(), sessions: newSessions(cfg.Guard), drawing: make(chan struct{}, maxPages), measuring: make(chan struct{}, 1),
		logger:    cmp.Or(cfg.Logger, slog.New(slog.DiscardHandler)),
		templates: template.Must(template.New("").Funcs(functions).ParseFS(pages, "pages/*.html")),
	}
	d.broken = d.dial(cfg.Cluster)
	d.handle("GET /assets/{name}", Anyone, d.asset)
	d.handle("GET /session", Anyone, d.showSession)
	d.handle("POST /session", Anyone, d.changeSession)
	d.page("GET /{$}", "overview", "Overview", d.overview)
	d.page("GET /servers", "servers", "Servers", d.servers)
	d.page("GET /repairs", "repairs", "Repairs", d.repairs)
	d.page("GET /files", "files", "Files", d.files)
	d.page("GET /jobs", "jobs", "Jobs", d.listJobs)
	d.page("GET /jobs/{id}", "job", "Jobs", d.job)
	return d
}

func (d *Dashboard) dial(cfg gfs.Config) error {
	target, err := discover.Resolve(cfg.Masters, cfg.Credentials)
	if err != nil {
		return err
	}
	own, err := auth.Load(target.Credentials)
	if err != nil {
		return err
	}
	timeout := min(cmp.Or(cfg.Timeout, patience), patience)
	d.cluster = cfg
	d.cluster.Timeout = timeout
	if d.jobs, err = jobclient.Dial(cfg.Masters, cfg.Credentials, timeout, cfg.Dial); err != nil {
		return err
	}
	d.pool = rpc.NewPool(cfg.Dial, own)
	stale := rpc.NewMasters(d.pool, target.Masters, timeout)
	stale.Stale = true
	d.leader, d.anyMaster = gfsv1.NewMasterServiceClient(rpc.NewMasters(d.pool, target.Masters, timeout)), gfsv1.NewMasterServiceClient(stale)
	return nil
}

// Close ends the dashboard's connections to the cluster.
func (d *Dashboard) Close() error {
	if d.broken != nil {
		return nil
	}
	return errors.Join(d.jobs.Close(), d.pool.Close())
}

// Routes lists all that the dashboard serves.
func (d *Dashboard) Routes() []Route { return d.routes }

func (d *Dashboard) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	h := w.Header()
	h.Set("Content-Security-Policy", contentPolicy)
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("X-Frame-Options", "DENY")
	h.Set("Referrer-Policy", "no-referrer")
	h.Set("Cross-Origin-Resource-Policy", "same-origin")
	h.Set("Cache-Control", "no-store")
	d.mux.ServeHTTP(w, r)
}

func (d *Dashboard) handle(pattern string, role Role, handler http.HandlerFunc) {
	if role != Anyone {
		handler = d.signedIn(handler)
	}
	d.routes = append(d.routes, Route{pattern, role})
	d.mux.Handle(pattern, handler)
}

func (d *Dashboard) asset(w http.ResponseWriter, r *http.Request) {
	http.ServeFileFS(w, r, assets, "assets/"+r.PathValue("name"))
}

// page adds a route that fills a template. The context that load gets has only the visitor's rights.
func (d *Dashboard) page(pattern, name, section string, load func(context.Context, *http.Request) (any, error)) {
	d.handle(pattern, User, func(w http.ResponseWriter, r *http.Request) {
		v := view{Section: section, User: auth.Caller(r.Context()).GetUser()}
		err := d.broken
		select {
		case d.drawing <- struct{}{}:
			defer func() { <-d.drawing }()
		default:
			err = fault.Errorf(fault.Unavailable, "the dashboard is drawing %d pages already", maxPages)
		}
		if err == nil {
			ctx, cancel := context.WithTimeout(auth.As(r.Context(), auth.Caller(r.Context())), pageTimeout)
			defer cancel()
			v.Data, err = load(ctx, r)
		}
		if err != nil {
			d.fail(w, v, err)
			return
		}
		d.render(w, http.StatusOK, name, v)
	})
}
