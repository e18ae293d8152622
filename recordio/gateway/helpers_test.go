package gateway

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/gfstest"
	"github.com/gfskit/gfskit/internal/web/front"
	"github.com/gfskit/gfskit/internal/wiring"
	"github.com/gfskit/gfskit/recordio"
)

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func eventually(t *testing.T, what string, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !condition(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("never happened:", what)
		}
	}
}

// A rig is a gateway, an HTTP client of it, and a way around it.
type rig struct {
	*protocol
	t      *testing.T
	direct *gfs.Client
	cfg    front.Config
	http   *http.Client
	token  string
}

func newRig(t *testing.T) *rig {
	t.Parallel()
	cluster := gfstest.Start(t, gfstest.Config{Chunkservers: 1})
	return startGateway(t, wiring.Set{}, front.Config{Masters: []string{cluster.MasterAddr()}}, cluster.Client())
}

func startGateway(t *testing.T, wires wiring.Set, cfg front.Config, direct *gfs.Client) *rig {
	r := &rig{protocol: &protocol{names: names{idle: nameIdle, proof: 1}}, t: t, direct: direct, cfg: cfg, http: &http.Client{Transport: new(http.Transport)}}
	must(front.Start(t.Context(), cfg, wires, r.mount))
	t.Cleanup(func() {
		r.http.CloseIdleConnections()
		check(r.gateway.Close())
	})
	return r
}

// another starts a second gateway to the same cluster.
func (r *rig) another() *rig { return startGateway(r.t, wiring.Set{}, r.cfg, r.direct) }

func (r *rig) topic(path string) string {
	check(recordio.CreateTopic(r.t.Context(), r.direct, path, recordio.TopicConfig{}))
	return path
}

// bothKinds returns a topic, and the path of a plain file that the first POST creates.
func (r *rig) bothKinds() []string { return []string{r.topic("/topic"), "/plain/file"} }

type answer struct {
	status int
	header http.Header
	body   string
}

func (a answer) cursor() string { return a.header.Get(cursorHeader) }

func (a answer) field(name string) string {
	var fields map[string]json.RawMessage
	_ = json.Unmarshal([]byte(a.body), &fields) // anything but an object has no fields
	return strings.Trim(string(fields[name]), `"`)
}

func answerOf(resp *http.Response, err error) answer {
	if err != nil {
		return answer{body: err.Error()}
	}
	defer resp.Body.Close()
	return answer{resp.StatusCode, resp.Header, string(must(io.ReadAll(resp.Body)))}
}

// do takes a request as "METHOD PATH?QUERY".
func (r *rig) do(request, body string, header ...string) answer {
	method, target, _ := strings.Cut(request, " ")
	req := must(http.NewRequestWithContext(r.t.Context(), method, r.gateway.URL()+pathPrefix+target, strings.NewReader(body)))
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded") // as curl does
	if r.token != "" {
		req.Header.Set("Authorization", "Bearer "+r.token)
	}
	for pair := range slices.Chunk(header, 2) {
		req.Header.Set(pair[0], pair[1])
	}
	return answerOf(r.http.Do(req))
}

// expect checks the status, and that the answer has each of parts.
func (r *rig) expect(got answer, status int, parts ...string) answer {
	r.t.Helper()
	if got.status != status || slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(got.body, part) }) {
		r.t.Errorf("got %d %.300s, want %d with %q", got.status, got.body, status, parts)
	}
	return got
}

func (r *rig) post(target string, records ...string) {
	r.t.Helper()
	r.expect(r.do("POST "+target, strings.Join(records, "\n")+"\n"), 200, fmt.Sprintf(`{"records":%d}`, len(records)))
}

// get checks a page, and returns its cursor.
func (r *rig) get(target, want string) string {
	r.t.Helper()
	got := r.do("GET "+target, "")
	if got.status != 200 || got.body != want || got.cursor() == "" {
		r.t.Errorf("%s: got %d %.300q with the cursor %q, want %.300q", target, got.status, got.body, got.cursor(), want)
	}
	return got.cursor()
}

// begin sends the head of a POST, and a part of its body.
func (r *rig) begin(target, framing, part string) *net.TCPConn {
	conn := must(net.Dial("tcp", r.gateway.Addr()))
	r.t.Cleanup(func() { conn.Close() })
	must(fmt.Fprintf(conn, "POST %s%s HTTP/1.1\r\nHost: localhost\r\n%s\r\n\r\n%s", pathPrefix, target, framing, part))
	return conn.(*net.TCPConn)
}

func finish(conn net.Conn) answer { return answerOf(http.ReadResponse(bufio.NewReader(conn), nil)) }

func (r *rig) stored(path string) (records []string) {
	reader := must(recordio.OpenReader(r.t.Context(), r.direct, path, recordio.ReaderConfig{}))
	defer reader.Close()
	for record, err := range reader.All() {
		records = append(records, string(must(record, err).Data))
	}
	return records
}

func (r *rig) holds(path string, want ...string) {
	r.t.Helper()
	if got := r.stored(path); !slices.Equal(got, want) {
		r.t.Errorf("%s holds %d records, %.40q; want %d, %.40q", path, len(got), got[:min(len(got), 20)], len(want), want[:min(len(want), 20)])
	}
}

func zipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	must(io.WriteString(w, text))
	check(w.Close())
	return out.String()
}
