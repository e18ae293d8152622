package web

import (
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
)

// screen keeps other sites' pages from using a visitor's browser against this server.
func (s *Server) screen(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		switch {
		case r.TLS == nil && !s.answersTo(hostOf(r.Host)): // with TLS, the browser has checked the name
			http.Error(w, "this server does not answer to that name; use its IP address, or the name in its --http or --advertise", http.StatusMisdirectedRequest)
		case foreign(r):
			http.Error(w, "this server refuses requests from another site's pages", http.StatusForbidden)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// answersTo refuses a name that a stranger may have pointed at this address.
func (s *Server) answersTo(host string) bool {
	_, err := netip.ParseAddr(host)
	return err == nil || slices.Contains(s.names, host)
}

func hostOf(addr string) string {
	if host, _, err := net.SplitHostPort(addr); err == nil {
		addr = host
	}
	return strings.ToLower(strings.TrimSuffix(strings.Trim(addr, "[]"), "."))
}

// foreign lets a link from elsewhere through, but not a script, a form or an image.
func foreign(r *http.Request) bool {
	if origin := r.Header.Get("Origin"); origin != "" {
		// The scheme is not compared: a proxy in front may add TLS.
		from, err := url.Parse(origin)
		return err != nil || from.Host == "" || !strings.EqualFold(from.Host, r.Host)
	}
	site := r.Header.Get("Sec-Fetch-Site")
	return (site == "cross-site" || site == "same-site") && r.Header.Get("Sec-Fetch-Dest") != "document"
}
