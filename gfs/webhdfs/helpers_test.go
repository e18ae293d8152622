package webhdfs

import (
	"bytes"
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/gfstest"
	"github.com/gfskit/gfskit/internal/wiring"
)

const mib = 1 << 20

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func random(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return data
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
	t       *testing.T
	gateway *Server
	direct  *gfs.Client
	http    *http.Client
	token   string
}

func newRig(t *testing.T) (*rig, *gfstest.Cluster) {
	cluster := gfstest.Start(t, gfstest.Config{Chunkservers: 2})
	return startGateway(t, wiring.Set{}, Config{Masters: []string{cluster.MasterAddr()}}, cluster.Client(), nil), cluster
}

func startGateway(t *testing.T, wires wiring.Set, cfg Config, direct *gfs.Client, roots *x509.CertPool) *rig {
	gateway := must(start(t.Context(), cfg, wires))
	transport := &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}
	t.Cleanup(func() {
		transport.CloseIdleConnections()
		check(gateway.Close())
	})
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &rig{t: t, gateway: gateway, direct: direct, http: &http.Client{Transport: transport, CheckRedirect: stay}}
}

type answer struct {
	status int
	header http.Header
	body   []byte
	cutOff bool
}

// field returns the text of the JSON value that the keys lead to.
func (a answer) field(keys ...string) string {
	raw := json.RawMessage(a.body)
	for _, key := range keys {
		var fields map[string]json.RawMessage
		_ = json.Unmarshal(raw, &fields) // anything but an object has no fields
		raw = fields[key]
	}
	return strings.Trim(string(raw), `"`)
}

// outcome is the exception, or else the boolean, or else "ok".
func (a answer) outcome() string {
	if a.status >= http.StatusBadRequest {
		return cmp.Or(a.field("RemoteException", "exception"), fmt.Sprint(a.status))
	}
	return cmp.Or(a.field("boolean"), "ok")
}

// url takes a request as "OP PATH [PARAMS...]".
func (r *rig) url(request string) (method, url string) {
	words := strings.Fields(request)
	method = cmp.Or(operations[words[0]].method, http.MethodGet)
	return method, fmt.Sprintf("%s%s%s?op=%s&delegation=%s&%s", r.gateway.front.URL(), pathPrefix, words[1], words[0], r.token, strings.Join(words[2:], "&"))
}

func (r *rig) send(method, url string, body io.Reader, header ...string) answer {
	req := must(http.NewRequestWithContext(r.t.Context(), method, url, body))
	for i := 0; i < len(header); i += 2 {
		req.Header.Set(header[i], header[i+1])
	}
	resp, err := r.http.Do(req)
	if err != nil {
		return answer{status: http.StatusBadGateway, body: []byte(err.Error()), cutOff: true}
	}
	defer resp.Body.Close()
	data, err := io.ReadAll(resp.Body)
	return answer{resp.StatusCode, resp.Header, data, err != nil}
}

func (r *rig) firstStep(request string, header ...string) answer {
	method, url := r.url(request)
	return r.send(method, url, nil, header...)
}

// stream takes both steps, if there are two.
func (r *rig) stream(request string, body io.Reader) answer {
	first := r.firstStep(request)
	if first.status != http.StatusTemporaryRedirect {
		return first
	}
	method, _ := r.url(request)
	return r.send(method, first.header.Get("Location"), body)
}

func (r *rig) do(request string, body ...byte) answer {
	return r.stream(request, bytes.NewReader(body))
}

func (r *rig) expect(request, outcome string, body ...byte) answer {
	r.t.Helper()
	got := r.do(request, body...)
	if got.outcome() != outcome {
		r.t.Errorf("%s: got %d %.300q, want %s", request, got.status, got.body, outcome)
	}
	return got
}

func (r *rig) stored(path string) []byte {
	file := must(r.direct.Open(r.t.Context(), path))
	defer file.Close()
	return must(io.ReadAll(file))
}

func (r *rig) size(path string) int64 { return must(r.direct.Stat(r.t.Context(), path)).Size() }
