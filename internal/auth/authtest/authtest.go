// Package authtest makes credentials for tests.
package authtest

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/gfskit/gfskit/internal/auth"
)

// Authority is a cluster's, and writes its files in the test's directory.
type Authority struct {
	*auth.Authority
	t testing.TB
}

// New returns the authority of a new cluster.
func New(t testing.TB) *Authority {
	t.Helper()
	authority, err := auth.NewAuthority()
	if err != nil {
		t.Fatal(err)
	}
	return &Authority{authority, t}
}

// File returns a new credentials file for the subject.
func (a *Authority) File(subject auth.Subject) string {
	a.t.Helper()
	name := filepath.Join(a.t.TempDir(), "credentials.pem")
	content, _, err := a.Issue(subject)
	if err == nil {
		err = os.WriteFile(name, content, 0o600)
	}
	if err != nil {
		a.t.Fatal(err)
	}
	return name
}

// User returns a new credentials file that lasts for a day.
func (a *Authority) User(name string, groups ...string) string {
	return a.File(auth.Subject{User: name, Groups: groups, Life: 24 * time.Hour})
}

// Admin is User for the admin.
func (a *Authority) Admin() string { return a.User(auth.AdminUser, auth.Admins) }

// Server is User for a daemon on loopback.
func (a *Authority) Server() string {
	return a.File(auth.Subject{User: "server", Groups: []string{auth.Servers}, Hosts: []string{"localhost", "127.0.0.1"}, Life: 24 * time.Hour})
}
