package dashboard

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"html"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/chunkserver"
	"github.com/gfskit/gfskit/gfs/master"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/rpc"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/coordinator"
	"github.com/gfskit/gfskit/mapreduce/worker"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// hostile would end an attribute, become an element and reverse what follows. It is a legal file name.
const (
	hostile = `"'><img data-injected src=x onerror=alert(1)>&amp;#?%2e+` + "\u202e\x1b"
	shown   = `"'><img data-injected src=x onerror=alert(1)>&amp;#?%2e+\u202e\x1b`
)

// unruly says hostile things. A line is the name of a file, and its task fails until that exists.
var unruly = &mapreduce.Job[string, string, int, string]{
	Input: mapreduce.ReadLines(),
	Map: func(task *mapreduce.Task, line string, emit func(string, int)) error {
		if os.Mkdir(line, 0o700) == nil {
			fmt.Fprintln(os.Stderr, "printed </pre>"+hostile)
			return errors.New("failure " + hostile)
		}
		task.Count("counter "+hostile, 1234)
		task.Warn("warning " + hostile)
		emit(line, 1)
		return nil
	},
	Reduce: mapreduce.Sum[string, int],
	Output: mapreduce.WriteLines(),
}

func TestMain(m *testing.M) {
	mapreduce.ServeTasks(unruly)
	os.Exit(m.Run())
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// world is a master and its dashboard, which speaks TLS if the credentials do.
type world struct {
	t      *testing.T
	config gfs.Config
	master *master.Server
	root   *gfs.Client
	board  *Dashboard
	web    *httptest.Server
}

func secret(t *testing.T) string {
	file := filepath.Join(t.TempDir(), "credentials")
	check(auth.Generate(file))
	return file
}

func newWorld(t *testing.T, credentials string, cfg master.Config) *world {
	cfg.Dir, cfg.Credentials, cfg.ChunkSize = t.TempDir(), credentials, 1<<20
	w := &world{t: t, master: must(coordinator.Start(t.Context(), coordinator.Config{Master: cfg}))}
	t.Cleanup(func() { w.master.Close() })
	w.config = gfs.Config{Masters: []string{w.master.Addr()}, Credentials: credentials}
	w.root = w.connect(credentials)
	w.serve(w.config)
	return w
}

func (w *world) serve(cluster gfs.Config) {
	guard := must(auth.LoadGuard(cluster.Credentials))
	pool := rpc.NewPool(nil, guard.Credentials())
	rpc.FollowTrust(w.t.Context(), guard, pool, cluster.Masters)
	board := New(Config{Guard: guard, Cluster: cluster})
	web := httptest.NewUnstartedServer(board)
	if guard.Credentials().UseTLS() {
		web.Listener = tls.NewListener(web.Listener, guard.Credentials().ServerTLS())
	}
	web.Start()
	if guard.Credentials().UseTLS() {
		web.URL = "https://" + web.Listener.Addr().String()
	}
	w.board, w.web = board, web
	w.t.Cleanup(func() {
		web.Close()
		check(errors.Join(board.Close(), pool.Close()))
	})
}

func (w *world) connect(credentials string) *gfs.Client {
	client := must(gfs.Connect(w.t.Context(), gfs.Config{Masters: w.config.Masters, Credentials: credentials}))
	w.t.Cleanup(func() { client.Close() })
	return client
}

func (w *world) addChunkserver(rack, host string) *chunkserver.Server {
	server := must(chunkserver.Start(w.t.Context(), chunkserver.Config{
		Masters: w.config.Masters, Credentials: w.config.Credentials, Dirs: []string{w.t.TempDir()}, Rack: rack, Host: host,
	}))
	w.t.Cleanup(func() { server.Close() })
	return server
}

func (w *world) addWorker(rack, host string) {
	server := must(worker.Start(w.t.Context(), worker.Config{
		Masters: w.config.Masters, Credentials: w.config.Credentials, Dir: w.t.TempDir(), Rack: rack, Host: host, Slots: 2,
	}))
	w.t.Cleanup(func() { server.Close() })
}

func (w *world) put(path, content string) {
	file := must(w.root.Create(w.t.Context(), path))
	must(io.WriteString(file, content))
	check(file.Close())
}

// makeHostile gives every page hostile text, and returns what each must show.
func (w *world) makeHostile() map[string][]string {
	w.addChunkserver("rack "+hostile, "host "+hostile)
	w.addWorker("rack "+hostile, "worker "+hostile)
	dir := "/dir " + hostile
	file := dir + "/file " + hostile
	check(w.root.Mkdir(w.t.Context(), dir))
	w.put(file, "content")
	check(w.root.Chown(w.t.Context(), file, "<b data-injected>", ""))
	w.put("/in", filepath.Join(w.t.TempDir(), "failed")+"\n")
	must(mapreduce.Run(w.t.Context(), unruly, mapreduce.Options{
		Inputs: []string{"gfs:/in"}, Output: "gfs:/out " + hostile, Cluster: w.config, Stderr: io.Discard,
	}))
	job := must(w.board.jobs.ListJobs(w.t.Context(), new(pb.ListJobsRequest))).GetJobs()[0]
	return map[string][]string{
		"/":        {"rack " + shown},
		"/servers": {"rack " + shown, "host " + shown, "worker " + shown},
		"/servers?rack=" + url.QueryEscape("rack "+hostile): {"host " + shown},
		"/files":                {"dir " + shown},
		filesURL(dir):           {"dir " + shown, "file " + shown, "<b data-injected>"},
		filesURL(file):          {"file " + shown, "host " + shown},
		filesURL("/" + hostile): {shown + ": no such file"},
		"/repairs":              {"Nothing waits"},
		"/jobs":                 {"succeeded"},
		"/jobs/" + job.GetId():  {"out " + shown, "worker " + shown, "failure " + shown, "printed </pre>" + shown, "counter " + shown, "1,234", "warning " + shown},
	}
}

// visitor keeps cookies and follows redirects, as a browser does.
type visitor struct {
	*http.Client
	base   string
	header http.Header
}

// visit returns one that trusts the cluster, and shows the certificate in credentials if there is a file.
func (w *world) visit(credentials string) *visitor {
	transport := new(http.Transport)
	if own := must(auth.Load(cmp.Or(credentials, w.config.Credentials))); own.UseTLS() {
		transport.TLSClientConfig = own.ClientTLS()
		transport.TLSClientConfig.ServerName = "127.0.0.1"
		if credentials == "" {
			transport.TLSClientConfig.Certificates, transport.TLSClientConfig.GetClientCertificate = nil, nil
		}
	}
	w.t.Cleanup(transport.CloseIdleConnections)
	return &visitor{&http.Client{Transport: transport, Jar: must(cookiejar.New(nil))}, w.web.URL, http.Header{}}
}

type reply struct {
	*http.Response
	body string
}

func (v *visitor) send(method, path, form string) reply {
	req := must(http.NewRequest(method, v.base+path, strings.NewReader(form)))
	req.Header = v.header.Clone()
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	resp := must(v.Do(req))
	defer resp.Body.Close()
	return reply{resp, string(must(io.ReadAll(resp.Body)))}
}

func (v *visitor) get(path string) reply { return v.send(http.MethodGet, path, "") }

func (r reply) has(text string) bool { return strings.Contains(html.UnescapeString(r.body), text) }

func (r reply) expect(t *testing.T, code int, texts ...string) {
	t.Helper()
	for _, text := range append(texts, "") {
		if r.StatusCode != code || !r.has(text) {
			t.Fatalf("%s: want %d with %q, got %d:\n%s", r.Request.URL, code, text, r.StatusCode, r.body)
		}
	}
}
