package gateway

import (
	"crypto/tls"
	"crypto/x509"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/chunkserver"
	"github.com/gfskit/gfskit/gfs/master"
	"github.com/gfskit/gfskit/internal/auth/authtest"
	"github.com/gfskit/gfskit/internal/diagnostics"
	"github.com/gfskit/gfskit/internal/web/front"
	"github.com/gfskit/gfskit/internal/wiring"
)

func TestEachRequestHasItsCallersRights(t *testing.T) {
	t.Parallel()
	ctx, pki := t.Context(), authtest.New(t)
	server, calls := pki.Server(), filepath.Join(t.TempDir(), "calls")
	m := must(master.Start(ctx, master.Config{Dir: t.TempDir(), Credentials: server, Replication: 1, ChunkSize: 1 << 20}))
	t.Cleanup(func() { m.Close() })
	masters := []string{m.Addr()}
	c := must(chunkserver.Start(ctx, chunkserver.Config{Masters: masters, Credentials: server, Dirs: []string{t.TempDir()}}))
	t.Cleanup(func() { c.Close() })
	connect := func(credentials string) *gfs.Client {
		client := must(gfs.Connect(ctx, gfs.Config{Masters: masters, Credentials: credentials}))
		t.Cleanup(func() { client.Close() })
		return client
	}
	root, alicePEM := connect(pki.Admin()), pki.User("alice", "staff")
	process := must(diagnostics.New(diagnostics.Config{Log: slog.DiscardHandler, RPCLog: calls, RPCLogBytes: 1 << 20}))
	r := startGateway(t, wiring.Set{Observer: process.Observer("gateway")}, front.Config{Masters: masters, Credentials: server}, root)
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(must(os.ReadFile(server)))
	r.http.Transport = &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}, ForceAttemptHTTP2: true}
	as := func(credentials string) *rig {
		user := *r
		user.direct = connect(credentials)
		user.token = must(user.direct.Token(ctx, time.Hour))
		return &user
	}
	alice, bob, eve := as(alicePEM), as(pki.User("bob", "staff")), as(pki.User("eve"))
	check(root.MkdirAllMode(ctx, "/d", 0o750))
	check(root.Chown(ctx, "/d", "alice", "staff"))

	for _, path := range []string{alice.topic("/d/topic"), "/d/file"} {
		alice.post(path, "secret")
		bob.get(path, "secret\n")
		r.get(path+"?delegation="+bob.token, "secret\n")
		for _, request := range []string{"GET " + path, "POST " + path, "POST " + path + "?producer=p", "PUT " + path + "?consumer=c"} {
			r.expect(r.do(request, ""), 401, "gfs token")
			r.expect(r.do(request, "", "Authorization", "Bearer "+strings.Replace(alice.token, ".", ".AAAA", 1)), 401, "not its cluster's")
			eve.expect(eve.do(request, ""), 403, "forbidden")
		}
		bob.expect(bob.do("POST "+path, "forged\n"), 403, "forbidden")
		bob.expect(bob.do("POST "+path+"?producer=p&sequence=0", "forged\n"), 403, "forbidden")
		r.holds(path, "secret")
	}
	if owner := must(root.Stat(ctx, "/d/file")).Owner(); owner != "alice" {
		t.Errorf("the file that alice's POST created is %s's", owner)
	}

	// A consumer needs only the right to read, and its place is its own.
	start := bob.expect(bob.do("PUT /d/topic?consumer=c", ""), 200).cursor()
	carol := as(pki.User("carol", "staff"))
	carol.expect(carol.do("PUT /d/topic?consumer=c&after="+carol.get("/d/topic", "secret\n"), ""), 403)
	bob.expect(bob.do("PUT /d/topic?consumer=c&after="+start, ""), 200)

	// An appender that is kept does not keep a right that was taken away.
	segment := "/d/topic/" + must(root.Stat(ctx, "/d/topic")).Attributes()[gfs.OpenFileAttribute]
	for path, file := range map[string]string{"/d/file": "/d/file", "/d/topic": segment} {
		check(root.Chmod(ctx, file, 0o660))
		bob.post(path, "allowed")
		check(root.Chmod(ctx, file, 0o640))
		if path == file {
			bob.expect(bob.do("POST "+path, "late\n"), 403)
		}
		eventually(t, "a refusal", func() bool { return bob.do("POST "+path, "late\n").status == 403 })
	}
	check(root.RevokeCredentials(ctx, alicePEM))
	eventually(t, "the revocation", func() bool { return alice.do("POST /d/file", "").status == 401 })

	for _, slip := range []string{"?limit=1?delegation=", "?x?delegation=", "?after=", "?"} {
		if got := bob.expect(bob.do("GET /d/file"+slip+bob.token, ""), 400); strings.Contains(got.body, "gfs1.") {
			t.Errorf("the error has the token: %s", got.body)
		}
	}
	r.http.CloseIdleConnections()
	check(r.gateway.Close())
	process.Close()
	logged := string(must(os.ReadFile(calls)))
	if strings.Contains(logged, "gfs1.") || !strings.Contains(logged, `"method":"Records/POST"`) || !strings.Contains(logged, `"user":"alice","path":"/d/topic"`) {
		t.Errorf("the RPC log has a token, or lacks alice's POST:\n%.2000s", logged)
	}
}
