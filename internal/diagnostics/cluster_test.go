package diagnostics_test

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"fmt"
	"io"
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
	"github.com/gfskit/gfskit/internal/app"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/auth/authtest"
	"github.com/gfskit/gfskit/internal/diagnostics"
	"github.com/gfskit/gfskit/internal/rpc"
	"github.com/gfskit/gfskit/internal/web"
	"github.com/gfskit/gfskit/internal/wiring"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// observed returns the diagnostics of a new process, and the wiring for its daemon.
func observed(t *testing.T, name, rpcLog string) (*diagnostics.Process, wiring.Set) {
	p := must(diagnostics.New(diagnostics.Config{HTTP: web.Config{Listen: "127.0.0.1:0"}, Log: slog.DiscardHandler, RPCLog: rpcLog, RPCLogBytes: 1 << 30}))
	if rpcLog == "" { // otherwise the test closes it, to read the log
		t.Cleanup(p.Close)
	}
	return p, wiring.Set{Observer: p.Observer(name)}
}

// A visitor calls over HTTP, with a certificate or a token or neither.
type visitor struct {
	tls   *tls.Config
	token string
}

func (v visitor) get(url string) (int, string) {
	req := must(http.NewRequest(http.MethodGet, url, nil))
	if req.Close = true; v.token != "" {
		req.Header.Set("Authorization", "Bearer "+v.token)
	}
	resp := must((&http.Transport{TLSClientConfig: v.tls}).RoundTrip(req))
	defer resp.Body.Close()
	return resp.StatusCode, string(must(io.ReadAll(resp.Body)))
}

func (v visitor) await(t *testing.T, url string, wants ...string) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); ; time.Sleep(20 * time.Millisecond) {
		_, body := v.get(url)
		missing := slices.DeleteFunc(slices.Clone(wants), func(want string) bool { return strings.Contains("\n"+body, "\n"+want) })
		if len(missing) == 0 {
			return
		}
		if time.Now().After(deadline) {
			t.Fatalf("%s has no line that starts with %q:\n%s", url, missing, body)
		}
	}
}

func TestRoutesAdmitByRole(t *testing.T) {
	pki := authtest.New(t)
	p, wires := observed(t, "master", "")
	server := pki.Server()
	m := must(master.StartWired(t.Context(), master.Config{Dir: t.TempDir(), Credentials: server, Logger: p.Logger()}, wires))
	defer m.Close()
	p.Started()

	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(must(os.ReadFile(server)))
	anonymous := &tls.Config{RootCAs: roots, MaxVersion: tls.VersionTLS12}
	holding := func(file string) visitor {
		return visitor{tls: &tls.Config{RootCAs: roots, Certificates: []tls.Certificate{must(tls.LoadX509KeyPair(file, file))}}}
	}
	user := pki.User("ann")
	client := must(gfs.Connect(t.Context(), gfs.Config{Masters: []string{m.Addr()}, Credentials: user}))
	defer client.Close()
	for _, c := range []struct {
		name string
		visitor
		asUser, asAdmin int
	}{
		{"nobody", visitor{tls: anonymous}, 401, 401},
		{"a bad token", visitor{anonymous, "gfs1.AAAA"}, 401, 401},
		{"another cluster's admin", holding(authtest.New(t).Admin()), 401, 401},
		{"a user", holding(user), 200, 403},
		{"a user's token", visitor{anonymous, must(client.Token(t.Context(), time.Hour))}, 200, 403},
		{"an admin", holding(pki.Admin()), 200, 200},
	} {
		for _, route := range diagnostics.Routes() {
			want := map[diagnostics.Role]int{diagnostics.Anyone: 200, diagnostics.User: c.asUser, diagnostics.Admin: c.asAdmin}[route.Least]
			if want == 200 && route.Pattern == "/debug/pprof/profile" {
				continue // it takes whole seconds
			}
			if got, body := c.get(p.URL() + route.Pattern + "?seconds=0.01"); got != want {
				t.Errorf("%s at %s: got %d, want %d: %.200s", c.name, route.Pattern, got, want, body)
			}
		}
	}
	holding(user).await(t, p.URL()+"/metrics", `gfs_credentials_expiry_timestamp_seconds{daemon="master"} 1`)
	if _, body := holding(pki.Admin()).get(p.URL() + "/events"); !strings.Contains(body, `"msg":"this master leads"`) {
		t.Errorf("got the events %s", body)
	}
}

func TestReadiness(t *testing.T) {
	var anyone visitor
	mp, wires := observed(t, "master", "")
	m := must(master.StartWired(t.Context(), master.Config{Dir: t.TempDir(), DeadAfter: time.Second}, wires))
	defer m.Close()
	anyone.await(t, mp.URL()+"/healthz", "ok")
	anyone.await(t, mp.URL()+"/readyz", "not ready: starting")
	mp.Started()
	anyone.await(t, mp.URL()+"/readyz", "ready")

	fp, wires := observed(t, "master", "")
	follower := must(master.StartWired(t.Context(), master.Config{Dir: t.TempDir(), Shadow: true, Peers: []string{m.Addr()}}, wires))
	defer follower.Close()
	fp.Started()
	cp, wires := observed(t, "chunkserver", "")
	defer must(chunkserver.StartWired(t.Context(), chunkserver.Config{Dirs: []string{t.TempDir()}, Masters: []string{m.Addr()}}, wires)).Close()
	cp.Started()
	anyone.await(t, fp.URL()+"/readyz", "ready")
	anyone.await(t, fp.URL()+"/metrics", `gfs_master_is_leader{daemon="master"} 0`, `gfs_master_has_leader{daemon="master"} 1`)
	anyone.await(t, cp.URL()+"/readyz", "ready")

	mp.Stopping()
	if status, body := anyone.get(mp.URL() + "/readyz"); status != http.StatusServiceUnavailable || body != "not ready: stopping\n" {
		t.Errorf("a master that stops says %d %q", status, body)
	}
	m.Close()
	anyone.await(t, fp.URL()+"/readyz", "not ready: no leader")
	follower.Close()
	anyone.await(t, cp.URL()+"/readyz", "not ready: no master answers")
}

func TestMetricsAndRPCLog(t *testing.T) {
	log := filepath.Join(t.TempDir(), "rpc.log")
	p, wires := observed(t, "cluster", log)
	cluster := must(app.StartCluster(t.Context(), app.ClusterConfig{Wires: wires, Dir: t.TempDir(), Chunkservers: 3, ChunkSize: 1 << 20, Slots: 2}))
	defer cluster.Close()
	p.Started()
	ctx := t.Context()
	client := must(gfs.Connect(ctx, gfs.Config{Masters: []string{cluster.Addr()}, Credentials: cluster.Credentials()}))
	defer client.Close()

	const content = "private content "
	w := must(client.Create(ctx, "/put"))
	must(w.Write(bytes.Repeat([]byte(content), 1<<14)))
	must(0, w.Close())
	f := must(client.OpenOrCreate(ctx, "/appended"))
	must(f.Append(ctx, []byte(content)))
	f.Close()
	f = must(client.Open(ctx, "/put"))
	must(io.Copy(io.Discard, f))
	f.Close()
	_, _ = client.Stat(ctx, "/absent")
	own := must(auth.Load(cluster.Credentials()))
	pool := rpc.NewPool(nil, own)
	defer pool.Close()
	for _, name := range []string{"/made.Up/A", "/made.Up/B", "/gfs.v1/MasterService.Stat"} {
		_ = pool.Control(cluster.Addr()).Invoke(ctx, name, new(gfsv1.StatRequest), new(gfsv1.StatRequest))
	}

	visitor{token: own.Bearer()}.await(t, p.URL()+"/metrics",
		`gfs_ready{daemon="master"} 1`, `gfs_master_is_leader{daemon="master"} 1`, `gfs_master_files{daemon="master"} 2`,
		`gfs_master_chunks{daemon="master"} 2`, `gfs_master_unhealthy_chunks{daemon="master",health="missing"} 0`,
		`gfs_master_chunkservers{daemon="master",state="live"} 3`, `gfs_chunkserver_replicas{daemon="chunkserver-2"} 2`,
		`gfs_worker_slots{daemon="worker"} 2`, `gfs_jobs_slots{daemon="master"} 2`, `gfs_jobs{daemon="master",state="running"} 0`, "go_goroutines ",
		`gfs_rpc_calls_total{daemon="master",method="MasterService/CommitDraft",result="OK"} 1`,
		`gfs_rpc_calls_total{daemon="master",method="MasterService/Stat",result="NOT_EXIST"}`,
		`gfs_rpc_calls_total{daemon="master",method="unknown",result="OTHER"} 3`,
		`gfs_rpc_received_bytes_total{daemon="chunkserver-1",method="ChunkService/Push"} 262`,
	)
	must(0, cluster.Close())
	p.Close()

	data := must(os.ReadFile(log))
	if bytes.Contains(data, []byte(content)) || bytes.Contains(data, []byte(own.Bearer())) {
		t.Error("the RPC log has file data or the secret")
	}
	requests := map[string]string{}         // by method and path
	seen := map[[2]string]map[string]bool{} // the daemons, by request and method
	for line := range bytes.Lines(data) {
		var e struct{ Request, Daemon, Method, Path string }
		must(0, json.Unmarshal(line, &e))
		_, method, _ := strings.Cut(e.Method, "/")
		requests[fmt.Sprint(method, " ", e.Path)] = e.Request
		key := [2]string{e.Request, method}
		if seen[key] == nil {
			seen[key] = map[string]bool{}
		}
		seen[key][e.Daemon] = true
	}
	for first, daemons := range map[string]map[string]int{
		"CreateDraft /put": {"Lease": 1, "Fence": 3, "Grant": 1, "Push": 3, "Mutate": 1, "Apply": 2, "CommitDraft": 1, "Read": 0},
		"Create /appended": {"Lease": 1, "Fence": 3, "Grant": 1, "Mutate": 1, "Apply": 2, "Push": 0},
		"Stat /put":        {"Locate": 1, "Read": 1, "Lease": 0},
	} {
		for method, want := range daemons {
			if got := len(seen[[2]string{requests[first], method}]); got != want {
				t.Errorf("the request that began with %s reached %s on %d daemons, want %d", first, method, got, want)
			}
		}
	}
}
