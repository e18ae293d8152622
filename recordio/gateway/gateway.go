// Package gateway serves topics and record files over HTTP, so that a program in
// any language can produce and consume. docs/http.md describes the routes.
// To run a gateway, call server.StartGateway.
package gateway

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/web/front"
	"github.com/gfskit/gfskit/recordio/gateway/internal/acting"
)

const pathPrefix = "/records/v1"

// A route answers its request, or returns the error to answer with.
type route struct {
	params []string
	handle func(*protocol, *request) error
}

// The methods are also the operations that metrics name.
var (
	methods = []string{http.MethodGet, http.MethodPost, http.MethodPut}
	service = front.Declare("gfs.records", "Records", slices.Values(methods))
	routes  = map[string]route{
		http.MethodGet:  {strings.Fields("after limit wait since until last skip_expired format"), (*protocol).read},
		http.MethodPost: {strings.Fields("producer sequence format"), (*protocol).produce},
		http.MethodPut:  {strings.Fields("consumer after from since last"), (*protocol).keepPlace},
	}
)

// protocol is what the requests to one gateway share.
type protocol struct {
	gateway   *front.Server
	cluster   *front.Cluster[acting.Session]
	limits    *limits
	appenders appenders
	names     names
}

// Mount is for this module's own gateway, which serves records beside other protocols.
func Mount(ctx context.Context, on *front.Server) (front.Protocol, error) {
	p := &protocol{names: names{idle: nameIdle, proof: nameProof}}
	return p.mount(ctx, on)
}

func (p *protocol) mount(ctx context.Context, on *front.Server) (front.Protocol, error) {
	cluster, err := acting.Connect(ctx, on)
	if err != nil {
		return front.Protocol{}, err
	}
	p.gateway, p.cluster = on, cluster
	p.limits = newLimits(cluster.As(ctx, auth.Identity{}).ChunkSize())
	stopMeasuring := on.Measure(p.limits.report)
	return front.Protocol{Prefix: pathPrefix, Serve: p.serve, Close: func() error {
		stopMeasuring()
		p.appenders.closeAll()
		p.names.closeAll()
		return cluster.Close()
	}}, nil
}

func (p *protocol) serve(w http.ResponseWriter, h *http.Request) {
	r := &request{http: h, response: w, call: p.gateway.Begin(h, service, h.Method), unread: h.ContentLength != 0}
	err := p.dispatch(r)
	r.call.End(r.caller, err)
	if err == nil || r.answering {
		return
	}
	answer := toAnswer(err)
	if answer.status == http.StatusInternalServerError && h.Context().Err() == nil {
		p.gateway.Log.Warn("a request for records failed", "method", h.Method, "user", r.caller.GetUser(), "error", err)
	}
	r.fail(answer)
}

func (p *protocol) dispatch(r *request) error {
	if front.FromPage(r.http) {
		return front.ErrFromPage
	}
	r.path = strings.TrimPrefix(r.http.URL.Path, pathPrefix)
	if !strings.HasPrefix(r.path, "/") {
		return notFound.errorf("the address of a topic or a record file is %s/PATH", pathPrefix)
	}
	route, ok := routes[r.http.Method]
	if !ok {
		r.response.Header().Set("Allow", strings.Join(methods, ", "))
		return badMethod.errorf("records take the methods %s", strings.Join(methods, ", "))
	}
	var err error
	r.params, err = parseParams(r.http.URL.RawQuery, route.params)
	if err != nil {
		return err
	}
	r.caller, err = p.authenticate(r)
	if err != nil {
		return err
	}
	r.call.Received(front.Subject(r.path), 0)
	return route.handle(p, r)
}

func (p *protocol) authenticate(r *request) (auth.Identity, error) {
	caller, err := p.gateway.Authenticate(r.http, r.values.Get(tokenParam))
	switch {
	case errors.Is(err, front.ErrAnonymous):
		return caller, unauthenticated.errorf("%v in the header \"Authorization: Bearer TOKEN\"", err)
	case errors.Is(err, unauthenticated.kind):
		return caller, unauthenticated.errorf("%v", err)
	}
	return caller, err
}
