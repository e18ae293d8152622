package diagnostics

import (
	"context"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"google.golang.org/grpc/peer"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"

	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/observe"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

const (
	unknownMethod = "unknown"
	resultOK      = "OK"
)

// method is one daemon's series for one method.
type method struct {
	name               string
	ok, received, sent prometheus.Counter
	open               prometheus.Gauge
	seconds            prometheus.Observer
}

// method counts all that the protocols do not have as one, since callers can make names up.
func (d *daemon) method(fullName string) *method {
	if known, ok := d.methods.Load(fullName); ok {
		return known.(*method)
	}
	name := unknownMethod
	if fullName != unknownMethod {
		found, _ := protoregistry.GlobalFiles.FindDescriptorByName(protoreflect.FullName(strings.ReplaceAll(strings.TrimPrefix(fullName, "/"), "/", ".")))
		desc, ok := found.(protoreflect.MethodDescriptor)
		if !ok || fullName != fmt.Sprintf("/%s/%s", desc.Parent().FullName(), desc.Name()) {
			return d.method(unknownMethod)
		}
		name = fmt.Sprintf("%s/%s", desc.Parent().Name(), desc.Name())
	}
	all := d.process.metrics
	m := &method{
		name: name, ok: all.calls.WithLabelValues(d.name, name, resultOK),
		received: all.received.WithLabelValues(d.name, name), sent: all.sent.WithLabelValues(d.name, name),
		open: all.open.WithLabelValues(d.name, name), seconds: all.seconds.WithLabelValues(d.name, name),
	}
	d.methods.Store(fullName, m)
	return m
}

// call implements observe.Call.
type call struct {
	ctx            context.Context
	daemon         *daemon
	method         *method
	began          time.Time
	received, sent atomic.Int64
	subject        atomic.Pointer[subject] // of the first message, if there is an RPC log
}

func (d *daemon) Begin(ctx context.Context, fullName string) observe.Call {
	c := &call{ctx: ctx, daemon: d, method: d.method(fullName), began: time.Now()}
	c.method.open.Inc()
	return c
}

func (c *call) Received(msg any, bytes int) {
	c.received.Add(int64(bytes))
	c.method.received.Add(float64(bytes))
	if c.daemon.process.rpcLog != nil && c.subject.Load() == nil {
		c.subject.Store(subjectOf(msg))
	}
}

func (c *call) Sent(bytes int) {
	c.sent.Add(int64(bytes))
	c.method.sent.Add(float64(bytes))
}

func (c *call) End(caller auth.Identity, err error) {
	d, took, result := c.daemon, time.Since(c.began), c.result(err)
	c.method.open.Dec()
	c.method.seconds.Observe(took.Seconds())
	if err == nil {
		c.method.ok.Inc()
	} else {
		d.process.metrics.calls.WithLabelValues(d.name, c.method.name, result).Inc()
	}
	if d.process.rpcLog == nil {
		return
	}
	e := &entry{
		Version: rpcLogVersion, Time: c.began.UTC(), Request: observe.Request(c.ctx), Daemon: d.name, Server: d.addr,
		Method: c.method.name, User: caller.GetUser(), subject: c.subject.Load(),
		Seconds: took.Seconds(), Received: c.received.Load(), Sent: c.sent.Load(), Result: result,
	}
	if from, ok := peer.FromContext(c.ctx); ok {
		e.Peer = from.Addr.String()
	}
	if err != nil && result != resultCanceled {
		e.Error = shorten(err.Error())
	}
	d.process.rpcLog.add(e)
}

// resultCanceled is no failure: hanging up is how a client ends a stream.
const resultCanceled = "CANCELED"

func (c *call) result(err error) string {
	switch kind := fault.KindOf(err); {
	case err == nil:
		return resultOK
	case c.ctx.Err() != nil && (kind == fault.Other || kind == fault.Unavailable):
		return resultCanceled
	case kind.Error() == fault.Other.Error(): // also a kind from a newer server
		return "OTHER"
	default:
		return string(kind)
	}
}

// subject is all that is logged of a request. It names fields one by one, so
// data and tokens stay out, whatever is added to the protocols.
type subject struct {
	Path  string `json:"path,omitempty"`
	To    string `json:"to,omitempty"`
	File  uint64 `json:"file,omitempty"`
	Chunk string `json:"chunk,omitempty"`
	Job   string `json:"job,omitempty"`
}

func subjectOf(msg any) *subject {
	s := new(subject)
	if m, ok := msg.(interface{ GetPath() string }); ok {
		s.Path = shorten(m.GetPath())
	}
	if m, ok := msg.(interface {
		GetFrom() string
		GetTo() string
	}); ok {
		s.Path, s.To = shorten(m.GetFrom()), shorten(m.GetTo())
	}
	if m, ok := msg.(interface{ GetFile() uint64 }); ok {
		s.File = m.GetFile()
	}
	if m, ok := msg.(interface{ GetChunk() *gfsv1.ChunkRef }); ok && m.GetChunk() != nil {
		s.Chunk = fmt.Sprintf("%x", m.GetChunk().GetHandle())
	}
	if m, ok := msg.(interface{ GetJobId() string }); ok {
		s.Job = shorten(m.GetJobId())
	}
	return s
}
