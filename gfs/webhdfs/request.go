package webhdfs

import (
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/gfskit/gfskit/gfs/webhdfs/internal/acting"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/fspath"
	"github.com/gfskit/gfskit/internal/observe"
	"github.com/gfskit/gfskit/internal/web/front"
)

const (
	pathPrefix = "/webhdfs/v1"
	// dataParam marks the second of an operation's two steps.
	dataParam = "data"
	// stallTimeout is long because Spark leaves a stream idle while it computes.
	// TCP's keep-alive finds a dead peer much sooner.
	stallTimeout = time.Hour
)

// A request is one from a caller who is known.
type request struct {
	params
	path   string
	caller auth.Identity
	fs     acting.Session

	http      *http.Request
	response  http.ResponseWriter
	call      observe.Call
	transfers chan struct{}
	appenders *appenders

	answering    bool // the status has been sent
	transferring bool // it holds a slot in transfers
	reading      bool // the client takes the body for a file's bytes
}

// object is a JSON object.
type object = map[string]any

func (p *protocol) serve(w http.ResponseWriter, h *http.Request) {
	r := &request{params: parseParams(h.URL.RawQuery), http: h, response: w, transfers: p.transfers, appenders: &p.appenders}
	name := strings.ToUpper(r.text("op"))
	r.call = p.gateway.Begin(h, service, name)
	err := p.dispatch(r, name)
	if r.transferring {
		<-r.transfers
	}
	r.call.End(r.caller, err)
	if err == nil {
		return
	}
	remote := toRemote(r.path, err)
	if remote.status >= http.StatusInternalServerError && h.Context().Err() == nil {
		p.gateway.Log.Warn("a request failed", "op", name, "user", r.caller.GetUser(), "error", err)
	}
	r.fail(remote)
}

func (p *protocol) dispatch(r *request, name string) error {
	if front.FromPage(r.http) {
		return security.errorf("%v", front.ErrFromPage)
	}
	path, ok := strings.CutPrefix(r.http.URL.Path, pathPrefix)
	if !ok || path != "" && path[0] != '/' {
		return fileNotFound.errorf("the paths of WebHDFS start with %s/, and those of records with /records/v1/", pathPrefix)
	}
	if r.err != nil {
		return r.err
	}
	op, err := find(r.http.Method, name)
	if err != nil {
		return err
	}
	r.reading = name == "OPEN" && r.flag(dataParam, false)
	if r.caller, err = authenticate(p.gateway, r.http, r.text("delegation")); err != nil {
		return err
	}
	if r.path, err = fspath.Clean("/" + strings.TrimPrefix(path, "/")); err != nil {
		return err
	}
	r.call.Received(front.Subject(r.path), 0)
	r.fs = p.cluster.As(r.http.Context(), r.caller)
	return op.handle(r)
}

// fail never lets an error pass for data: a response that a client may take
// for a file, or for a whole listing, is cut off instead of ended.
func (r *request) fail(remote *remoteError) {
	cutOff := r.answering || r.reading
	if !r.answering {
		r.response.Header().Del("Content-Length")
		r.response.Header().Del("Content-Disposition")
		_ = r.send(remote.status, remote.body()) // there is nobody else to tell
	}
	if cutOff {
		_ = http.NewResponseController(r.response).Flush()
		panic(http.ErrAbortHandler)
	}
}

// Write sends part of the response's body.
func (r *request) Write(p []byte) (int, error) {
	r.answering = true
	r.extendDeadlines()
	n, err := r.response.Write(p)
	r.call.Sent(n)
	return n, err
}

// Read takes part of the request's body.
func (r *request) Read(p []byte) (int, error) {
	r.extendDeadlines()
	n, err := r.http.Body.Read(p)
	r.call.Received(nil, n)
	if err != nil && !errors.Is(err, io.EOF) {
		err = illegalArgument.errorf("the data for %s ended early: %v", r.path, err)
	}
	return n, err
}

// extendDeadlines moves both, since either one ends the request when it passes.
func (r *request) extendDeadlines() {
	controller, deadline := http.NewResponseController(r.response), time.Now().Add(stallTimeout)
	_ = controller.SetReadDeadline(deadline) // these fail on a closed connection, and so does what follows
	_ = controller.SetWriteDeadline(deadline)
}

// beginTransfer admits a request that needs buffers for file data.
func (r *request) beginTransfer() error {
	select {
	case r.transfers <- struct{}{}:
		r.transferring = true
		r.extendDeadlines()
		return nil
	default:
		return retriable.errorf("the gateway is at its limit of %d transfers; try again, or use another gateway", cap(r.transfers))
	}
}

// expectJSON names no type to Hadoop's client, which it knows by a header. That client
// needs none, and the build in Spark 4.3 lacks the class with which it would parse one.
func (r *request) expectJSON() {
	r.response.Header().Set("Content-Type", "application/json")
	if r.http.Header.Get("X-Hadoop-Accept-EZ") != "" {
		r.response.Header()["Content-Type"] = nil // and none is guessed
	}
}

func (r *request) send(status int, body object) error {
	r.expectJSON()
	r.response.WriteHeader(status)
	return json.NewEncoder(r).Encode(body)
}

func (r *request) reply(key string, value any) error {
	return r.send(http.StatusOK, object{key: value})
}

// origin is the gateway as this client reached it, maybe through a proxy that adds TLS.
func (r *request) origin() *url.URL {
	if r.http.TLS != nil || r.http.Header.Get("X-Forwarded-Proto") == "https" {
		return &url.URL{Scheme: "https", Host: r.http.Host}
	}
	return &url.URL{Scheme: "http", Host: r.http.Host}
}

// redirect ends the first step. The address holds nothing but the request
// again, so it can be used any number of times, and after a restart.
func (r *request) redirect() error {
	inBody := r.flag("noredirect", false)
	if r.err != nil {
		return r.err
	}
	r.values.Del("noredirect")
	r.values.Set(dataParam, "true")
	location := r.origin()
	location.Path, location.RawQuery = pathPrefix+r.path, r.values.Encode()
	if inBody {
		return r.reply("Location", location.String())
	}
	r.response.Header().Set("Location", location.String())
	r.response.WriteHeader(http.StatusTemporaryRedirect)
	return nil
}
