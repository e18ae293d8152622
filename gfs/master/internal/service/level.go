package service

import "github.com/gfskit/gfskit/internal/release"

// requireLevel refuses what the cluster's feature level does not allow yet, and
// names the servers to upgrade. The level never falls, so a nil answer stays true.
func (a *api) requireLevel(level release.Level) error { return a.Raiser.Require(level) }
