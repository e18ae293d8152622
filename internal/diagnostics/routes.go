package diagnostics

import (
	"fmt"
	"net/http"
	"net/http/pprof"

	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/fault"
)

// Role is the least that a caller must be.
type Role int

// The zero role is the strictest, so a new route starts closed.
const (
	Admin Role = iota
	User
	Anyone
)

// Route is a path that every daemon serves, to GET and HEAD. One that ends in a slash covers what is below it.
type Route struct {
	Pattern string
	Least   Role
	serve   func(*Process, http.ResponseWriter, *http.Request)
}

// Routes returns them all.
func Routes() []Route {
	plain := func(serve http.HandlerFunc) func(*Process, http.ResponseWriter, *http.Request) {
		return func(_ *Process, w http.ResponseWriter, r *http.Request) { serve(w, r) }
	}
	return []Route{
		{"/healthz", Anyone, plain(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })},
		{"/readyz", Anyone, (*Process).serveReady},
		{"/metrics", User, func(p *Process, w http.ResponseWriter, r *http.Request) { p.metrics.serve(w, r) }},
		{"/events", Admin, func(p *Process, w http.ResponseWriter, _ *http.Request) { p.events.serve(w) }},
		{"/debug/pprof/", Admin, plain(pprof.Index)},
		{"/debug/pprof/cmdline", Admin, plain(pprof.Cmdline)},
		{"/debug/pprof/profile", Admin, plain(pprof.Profile)},
		{"/debug/pprof/trace", Admin, plain(pprof.Trace)},
	}
}

func (p *Process) handler() http.Handler {
	mux := http.NewServeMux()
	for _, route := range Routes() {
		mux.HandleFunc(route.Pattern, func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Cache-Control", "no-store")
			caller, ok := p.admit(w, r, route.Least)
			if ok {
				route.serve(p, w, r.WithContext(auth.WithCaller(r.Context(), caller)))
			}
		})
	}
	mux.HandleFunc("/", p.serveSite)
	return mux
}

// admit answers a request that may not go on.
func (p *Process) admit(w http.ResponseWriter, r *http.Request, least Role) (caller auth.Identity, ok bool) {
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		w.Header().Set("Allow", "GET, HEAD")
		http.Error(w, "this path takes only GET and HEAD", http.StatusMethodNotAllowed)
		return caller, false
	}
	if least == Anyone {
		return caller, true
	}
	caller, err := p.guard.Authenticate(r, "")
	switch {
	case fault.KindOf(err) == fault.Unavailable:
		http.Error(w, err.Error(), http.StatusServiceUnavailable)
	case err != nil:
		message := err.Error()
		if r.Header.Get("Authorization") == "" && (r.TLS == nil || len(r.TLS.PeerCertificates) == 0) {
			message = "this path needs credentials; send the header 'Authorization: Bearer TOKEN', with a token from `gfs token`"
		}
		w.Header().Set("WWW-Authenticate", "Bearer")
		http.Error(w, message, http.StatusUnauthorized)
	case least == Admin && !caller.IsAdmin():
		http.Error(w, "permission denied: that takes an admin, and "+caller.GetUser()+" is not one", http.StatusForbidden)
	default:
		return caller, true
	}
	return caller, false
}

func (p *Process) serveReady(w http.ResponseWriter, _ *http.Request) {
	if err := p.ready(); err != nil {
		http.Error(w, "not ready: "+err.Error(), http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ready")
}

func (p *Process) serveSite(w http.ResponseWriter, r *http.Request) {
	if site := p.site.Load(); site != nil {
		(*site).ServeHTTP(w, r)
		return
	}
	http.Error(w, "no such page; try /readyz or /metrics, or a running master's port for the dashboard", http.StatusNotFound)
}
