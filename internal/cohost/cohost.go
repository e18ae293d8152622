// Package cohost lets a higher layer serve on the leading master's port. Its
// function rides in the context given to master.Start, to stay out of the public API.
package cohost

import (
	"context"

	"google.golang.org/grpc"
)

// A Func is called each time a master begins to lead, and stop when that ends.
// In between, the master serves the services that it registers.
type Func func(grpc.ServiceRegistrar) (stop func())

type key struct{}

// With returns a context that carries f.
func With(ctx context.Context, f Func) context.Context { return context.WithValue(ctx, key{}, f) }

// From returns the function that ctx carries, or nil.
func From(ctx context.Context) Func {
	f, _ := ctx.Value(key{}).(Func)
	return f
}
