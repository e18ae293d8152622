package e2e

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/app/dashboard"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/diagnostics"
	"github.com/gfskit/gfskit/internal/testcluster"
)

type route struct {
	least  role
	path   string // if the pattern is none
	status int    // for whoever is admitted; default 200
}

// These restate the docs, apart from the product's own tables.
var (
	daemonRoutes = map[string]route{
		"/healthz":             {least: stranger},
		"/readyz":              {least: stranger},
		"/metrics":             {least: user},
		"/events":              {least: admin},
		"/debug/pprof/":        {least: admin, path: "/debug/pprof/goroutine"},
		"/debug/pprof/cmdline": {least: admin},
		"/debug/pprof/profile": {least: admin, path: "/debug/pprof/profile?seconds=1"},
		"/debug/pprof/trace":   {least: admin, path: "/debug/pprof/trace?seconds=0.001"},
	}
	dashboardRoutes = map[string]route{
		"GET /assets/{name}": {least: stranger, path: "/assets/absent", status: http.StatusNotFound},
		"GET /session":       {least: stranger},
		"POST /session":      {least: stranger, status: http.StatusSeeOther},
		"GET /{$}":           {least: user, path: "/"},
		"GET /servers":       {least: user},
		"GET /repairs":       {least: user},
		"GET /files":         {least: user},
		"GET /jobs":          {least: user},
		"GET /jobs/{id}":     {least: user, path: "/jobs/ABSENT", status: http.StatusNotFound},
	}
)

func (c *cluster) wantRoutesListed() {
	site := dashboard.New(dashboard.Config{Guard: new(auth.Guard), Cluster: gfs.Config{Masters: []string{c.Master.Addr}, Credentials: c.Admin()}})
	defer site.Close()
	var served []string
	for _, r := range diagnostics.Routes() {
		served = append(served, r.Pattern)
	}
	for _, r := range site.Routes() {
		served = append(served, r.Pattern)
	}
	listed := slices.AppendSeq(slices.Collect(maps.Keys(daemonRoutes)), maps.Keys(dashboardRoutes))
	slices.Sort(served)
	if slices.Sort(listed); !slices.Equal(served, listed) {
		c.t.Errorf("the routes are %q, but this test's tables have %q", served, listed)
	}
}

// walkRoutes visits as curl would, checking the server's name against the authority.
func (c *cluster) walkRoutes(who caller) {
	config, bearer := &tls.Config{RootCAs: x509.NewCertPool()}, loadCredentials(c.t, who.file).Bearer()
	config.RootCAs.AppendCertsFromPEM(readFile(c.t, c.PKI("ca.crt")))
	if pair, err := tls.LoadX509KeyPair(who.file, who.file); err == nil {
		config.Certificates = []tls.Certificate{pair}
	}
	transport := &http.Transport{TLSClientConfig: config}
	defer transport.CloseIdleConnections()

	visit := func(p *testcluster.Process, pattern string, r route) {
		method, path, ok := strings.Cut(pattern, " ")
		if !ok {
			method, path = http.MethodGet, pattern
		}
		want := cmp.Or(r.status, http.StatusOK)
		switch {
		case who.role < r.least && who.role == stranger:
			want = http.StatusUnauthorized
		case who.role < r.least:
			want = http.StatusForbidden
		case path == "/debug/pprof/profile" && (p != c.Master || who.file != c.Admin()):
			return // it takes a second, so it is let through only once
		}
		req, err := http.NewRequestWithContext(c.ctx, method, "https://"+p.HTTP+cmp.Or(r.path, path), nil)
		must(c.t, err)
		if method == http.MethodPost { // signing out
			req.Body = io.NopCloser(strings.NewReader("end=1"))
			req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		}
		if bearer != "" {
			req.Header.Set("Authorization", "Bearer "+bearer)
		}
		resp, err := transport.RoundTrip(req)
		must(c.t, err)
		defer resp.Body.Close()
		if body, err := io.ReadAll(resp.Body); err != nil || resp.StatusCode != want {
			c.t.Errorf("%s at %s, by %s: %s, %v, %.100q; want %d", pattern, p.Name, who.name, resp.Status, err, body, want)
		}
	}
	for _, p := range c.Processes() {
		for pattern, r := range daemonRoutes {
			visit(p, pattern, r)
		}
	}
	for pattern, r := range dashboardRoutes {
		visit(c.Master, pattern, r)
	}
}
