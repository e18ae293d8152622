package webhdfs

import (
	"bytes"
	"crypto/x509"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/chunkserver"
	"github.com/gfskit/gfskit/gfs/master"
	"github.com/gfskit/gfskit/internal/auth/authtest"
	"github.com/gfskit/gfskit/internal/diagnostics"
	"github.com/gfskit/gfskit/internal/wiring"
)

// The roles, each of which may do all that the one before may.
const (
	stranger = iota // has no token, but claims to be the admin
	forger          // has a token that the cluster did not sign
	other           // is some user
	member          // is in the group of DIR
	owner
	admin
)

// In DIR, whose mode is 0750, is a file whose mode is 0640.
var leastRoles = map[string]struct {
	request string
	role    int
}{
	"GETHOMEDIRECTORY":      {"/", other},
	"GETTRASHROOT":          {"/", other},
	"GETSERVERDEFAULTS":     {"/", other},
	"GETDELEGATIONTOKEN":    {"/", other},
	"OPEN":                  {"DIR/file", member},
	"GETFILECHECKSUM":       {"DIR/file", member},
	"GETFILESTATUS":         {"DIR/file", member},
	"GETFILELINKSTATUS":     {"DIR/file", member},
	"GETFILEBLOCKLOCATIONS": {"DIR/file", member},
	"GET_BLOCK_LOCATIONS":   {"DIR/file", member},
	"LISTSTATUS":            {"DIR", member},
	"LISTSTATUS_BATCH":      {"DIR", member},
	"GETCONTENTSUMMARY":     {"DIR", member},
	"CREATE":                {"DIR/file overwrite=true", owner},
	"APPEND":                {"DIR/file", owner},
	"MKDIRS":                {"DIR/new", owner},
	"RENAME":                {"DIR/file destination=DIR/new", owner},
	"DELETE":                {"DIR/file", owner},
	"SETPERMISSION":         {"DIR/file permission=600", owner},
	"SETREPLICATION":        {"DIR/file replication=1", owner},
	"SETTIMES":              {"DIR/file modificationtime=5", owner},
	"SETOWNER":              {"DIR/file owner=bob", admin},
}

func TestAccess(t *testing.T) {
	ctx, pki := t.Context(), authtest.New(t)
	server, logs := pki.Server(), t.TempDir()
	m := must(master.Start(ctx, master.Config{Dir: t.TempDir(), Credentials: server, Replication: 1, ChunkSize: mib}))
	t.Cleanup(func() { m.Close() })
	masters := []string{m.Addr()}
	c := must(chunkserver.Start(ctx, chunkserver.Config{Masters: masters, Credentials: server, Dirs: []string{t.TempDir()}}))
	t.Cleanup(func() { c.Close() })
	connect := func(credentials string) *gfs.Client {
		client := must(gfs.Connect(ctx, gfs.Config{Masters: masters, Credentials: credentials}))
		t.Cleanup(func() { client.Close() })
		return client
	}
	root, alice := connect(pki.Admin()), pki.User("alice", "staff")
	tokenOf := func(credentials string) string { return must(connect(credentials).Token(ctx, time.Hour)) }
	tokens := []string{other: tokenOf(pki.User("eve")), member: tokenOf(pki.User("bob", "staff")), owner: tokenOf(alice), admin: tokenOf(pki.Admin())}
	tokens[forger] = strings.Replace(tokens[admin], "gfs1.", "gfs1.AAAA", 1)

	log := must(os.Create(filepath.Join(logs, "log")))
	defer log.Close()
	process := must(diagnostics.New(diagnostics.Config{
		Log: slog.NewTextHandler(log, &slog.HandlerOptions{Level: slog.LevelDebug}), RPCLog: filepath.Join(logs, "calls"), RPCLogBytes: 64 * mib,
	}))
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(must(os.ReadFile(server)))
	r := startGateway(t, wiring.Set{Observer: process.Observer("gateway")}, Config{Masters: masters, Credentials: server, Logger: process.Logger()}, root, roots)
	prepare := func(dir string) {
		r.token = tokens[admin]
		r.expect("MKDIRS "+dir+" permission=750", "true")
		r.expect("CREATE "+dir+"/file permission=640", "ok", []byte("secret")...)
		r.expect("SETOWNER "+dir+" owner=alice&group=staff", "ok")
		r.expect("SETOWNER "+dir+"/file owner=alice&group=staff", "ok")
	}

	for name := range operations {
		least, ok := leastRoles[name]
		if !ok {
			t.Fatalf("%s has no row in leastRoles", name)
		}
		prepare("/" + name)
		request := name + " " + strings.ReplaceAll(least.request, "DIR", "/"+name)
		for role := range least.role + 1 {
			r.token = tokens[role]
			got, want := r.do(request+" user.name=admin&doas=admin", 'x'), "AccessControlException"
			switch {
			case role == least.role:
				want = "ok true"
			case role < other:
				want = "SecurityException"
			}
			if !slices.Contains(strings.Fields(want), got.outcome()) {
				t.Errorf("%s in role %d: got %s, want %s", name, role, got.body, want)
			}
			if role < least.role && string(r.stored("/"+name+"/file")) != "secret" {
				t.Errorf("%s in role %d changed the file", name, role)
			}
		}
	}

	// Seeing a file is not reading it, whatever its length.
	r.token = tokens[admin]
	r.expect("CREATE /full permission=600", "ok", 'x')
	r.expect("CREATE /empty permission=600", "ok")
	r.token = tokens[other]
	for _, path := range []string{"/full", "/empty"} {
		for _, op := range []string{"OPEN", "GETFILECHECKSUM"} {
			if got := r.firstStep(op + " " + path); got.outcome() != "AccessControlException" {
				t.Errorf("the first step of %s %s gave %d %s", op, path, got.status, got.body)
			}
		}
		r.expect("OPEN "+path+" data=true", "AccessControlException")
	}

	// No slip in a URL brings the token back.
	r.token = tokens[owner]
	for _, slip := range []string{"OPEN?%s /full", "OPEN /full offset=1?%s", "OPEN /full x=%%zz%s", "MKDIRS /d permission=%s", "RENAME /d destination=%s"} {
		if got := r.expect(fmt.Sprintf(slip, r.token), "IllegalArgumentException"); bytes.Contains(bytes.ToLower(got.body), []byte("gfs1.")) {
			t.Errorf("the error has the token: %s", got.body)
		}
	}

	// Hadoop's wrapping stands for the same user, until she is revoked.
	r.token = r.do("GETDELEGATIONTOKEN /").field("Token", "urlString")
	if home := r.do("GETHOMEDIRECTORY /").field("Path"); home != "/home/alice" {
		t.Errorf("the wrapped token's home is %q", home)
	}
	check(root.RevokeCredentials(ctx, alice))
	eventually(t, "the revocation", func() bool { return r.do("GETHOMEDIRECTORY /").outcome() == "SecurityException" })

	check(r.gateway.Close())
	process.Close()
	logged := string(must(os.ReadFile(log.Name()))) + string(must(os.ReadFile(filepath.Join(logs, "calls"))))
	if strings.Contains(strings.ToLower(logged), "gfs1.") || strings.Contains(logged, r.token) {
		t.Error("a token was logged")
	}
	if !strings.Contains(logged, `"user":"alice","path":"/APPEND/file"`) || !strings.Contains(logged, `"method":"WebHDFS/APPEND"`) {
		t.Errorf("the RPC log lacks alice's append:\n%.2000s", logged)
	}
	if _, err := Start(ctx, Config{Masters: masters, Credentials: pki.Admin()}); err == nil {
		t.Error("a gateway started with a user's credentials")
	}
}

func TestBrowsersAreKeptOut(t *testing.T) {
	r, _ := newRig(t)
	got := r.expect("CREATE /page.html", "ok", []byte("<html><script>alert(1)</script>")...)
	if want := "webhdfs://" + r.gateway.Addr() + "/page.html"; got.header.Get("Location") != want {
		t.Errorf("it was created at %q, want %q", got.header.Get("Location"), want)
	}
	got = r.do("OPEN /page.html")
	for name, want := range map[string]string{
		"Content-Type": "application/octet-stream", "Content-Disposition": "attachment", "X-Content-Type-Options": "nosniff", "Access-Control-Allow-Origin": "",
	} {
		if got.header.Get(name) != want {
			t.Errorf("%s is %q, want %q", name, got.header.Get(name), want)
		}
	}
	for _, header := range [][]string{
		{"Origin", "http://example.com"}, {"Origin", "null"}, {"Origin", r.gateway.front.URL()},
		{"Sec-Fetch-Site", "cross-site", "Sec-Fetch-Dest", "document"}, {"Sec-Fetch-Site", "same-origin"},
	} {
		if got := r.firstStep("DELETE /page.html", header...); got.status != http.StatusForbidden {
			t.Errorf("with %q it gave %d", header, got.status)
		}
	}
	_, url := r.url("DELETE /page.html")
	if got := r.send(http.MethodGet, url, nil); got.outcome() != "IllegalArgumentException" {
		t.Errorf("a GET that deletes gave %s", got.body)
	}
}

func TestTokenFields(t *testing.T) {
	for _, n := range []int{0, 1, 127, 128, 255, 256, 9000} {
		want := strings.Repeat("x", n)
		encoded := appendField(nil, want)
		if field, rest := cutField(append(encoded, 7)); string(field) != want || len(rest) != 1 {
			t.Errorf("a field of %d bytes came back as %d, before %d", n, len(field), len(rest))
		}
		if field, _ := cutField(encoded[:len(encoded)-1]); field != nil {
			t.Errorf("a field of %d bytes was read from too few", n)
		}
	}
}
