// Package cohost lets a higher layer serve on the leading master's port. Its
// function rides in the context given to master.Start, to stay out of the public API.
package cohost

import (
	"context"

	"google.golang.org/grpc"

	"github.com/gfskit/gfskit/internal/release"
)

// A Func is called each time a master begins to lead, before it serves.
type Func func(Host) Guest

// Host is the master's side of one leadership.
type Host struct {
	// Services are served until the Guest is stopped.
	Services grpc.ServiceRegistrar
	// Level returns the cluster's feature level, which can rise at any moment.
	Level func() release.Level
}

// Guest is the higher layer's side of one leadership.
type Guest interface {
	// Behind names the guest's live servers that do not know a level, each as in
	// "worker HOST:PORT". It is complete once all have had their chance to report
	// to this leader. It must not call the master.
	Behind(release.Level) (servers []string, complete bool)
	// Stop is called when the leadership ends.
	Stop()
}

type key struct{}

// Invite returns a context that carries f.
func Invite(ctx context.Context, f Func) context.Context { return context.WithValue(ctx, key{}, f) }

// From returns the function that ctx carries, or one that serves nothing.
func From(ctx context.Context) Func {
	if f, ok := ctx.Value(key{}).(Func); ok {
		return f
	}
	return func(Host) Guest { return serverless(func() {}) }
}

// With is Invite for a guest that has no servers.
func With(ctx context.Context, lead func(grpc.ServiceRegistrar) (stop func())) context.Context {
	return Invite(ctx, func(host Host) Guest { return serverless(lead(host.Services)) })
}

type serverless func()

func (serverless) Behind(release.Level) ([]string, bool) { return nil, true }
func (stop serverless) Stop()                            { stop() }
