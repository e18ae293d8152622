// Package upgrade tests the way from the last release to this build, with real
// processes of both under load. `make upgrade` runs it. See docs/upgrading.md.
package upgrade
