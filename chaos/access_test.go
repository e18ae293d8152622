package chaos

import (
	"context"
	"errors"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/rpc"
)

// credentials are the files of a world's certificates. The workloads run as the
// user, who is no admin, and so needs permissions and a token for each chunk.
type credentials struct{ server, admin, user, outsider string }

func issueCredentials(t *testing.T) credentials {
	authority, err := auth.NewAuthority()
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	issue := func(user string, groups ...string) string {
		name := filepath.Join(dir, user+".pem")
		file, _, err := authority.Issue(auth.Subject{User: user, Groups: groups, Life: 24 * time.Hour})
		if err := errors.Join(err, os.WriteFile(name, file, 0o600)); err != nil {
			t.Fatal(err)
		}
		return name
	}
	return credentials{issue("server", auth.Servers), issue(auth.AdminUser, auth.Admins), issue("alice"), issue("bob")}
}

// dialer is a party's way into the network. It fails the test at a connection that is not TLS.
func (w *world) dialer(party string) rpc.Dialer {
	dial := w.network.Dialer(party)
	return func(ctx context.Context, addr string) (net.Conn, error) {
		conn, err := dial(ctx, addr)
		if err != nil {
			return nil, err
		}
		return &watchedConn{Conn: conn, check: func(first []byte) {
			const handshakeRecord = 22
			if first[0] != handshakeRecord {
				w.t.Errorf("%s has sent %s plain text: %.24q", party, addr, first)
			}
		}}, nil
	}
}

// watchedConn shows check the first bytes that are sent.
type watchedConn struct {
	net.Conn
	once  sync.Once
	check func(first []byte)
}

func (c *watchedConn) Write(p []byte) (int, error) {
	c.once.Do(func() { c.check(p) })
	return c.Conn.Write(p)
}

// outsider is another user, whom every leader must keep from a private file and from an admin's calls.
func outsider(ctx context.Context, w *world, clients *sync.WaitGroup) func() {
	w.must(put(ctx, w.client, sighting{what: "/private", data: []byte("for alice")}))
	w.must(w.client.Chmod(ctx, "/private", 0o600))
	client, random := w.connect(w.newParty(), w.credentials.outsider), w.random(90)
	try := func() {
		_, readErr := w.readFrom(client, "/private", 0)
		for what, err := range map[string]error{
			"read of a private file":    readErr,
			"purge of a private file":   client.Purge(w.t.Context(), "/private"),
			"change of another's quota": client.SetFileQuota(w.t.Context(), limitedDir, 0),
		} {
			if errors.Is(err, fs.ErrPermission) {
				w.journal.count("refusals of an outsider")
			} else if w.succeeded("an outsider's "+what, err) {
				w.errorf("an outsider's %s has succeeded", what)
			}
		}
	}
	clients.Go(func() {
		for sleep(ctx, between(random, 0, 500*time.Millisecond)) {
			try()
		}
	})
	return try
}
