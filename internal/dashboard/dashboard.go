// Package dashboard serves the read-only pages on a master's HTTP address.
package dashboard

import (
	"log/slog"
	"net/http"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/auth"
)

// Config says whose dashboard it is.
type Config struct {
	// Guard judges the visitors.
	Guard *auth.Guard
	// Cluster has a server's credentials, with which to act for them.
	Cluster gfs.Config
	Logger  *slog.Logger
}

// Dashboard is an [http.Handler]. Its listener must check Host and Origin.
type Dashboard struct{ *http.ServeMux }

// New returns at once, whether or not there is a leader.
func New(Config) *Dashboard { return &Dashboard{http.NewServeMux()} }

// Close ends the dashboard's connections to the cluster.
func (d *Dashboard) Close() error { return nil }
