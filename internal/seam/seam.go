// Package seam lets fault tests replace a server's disk and network. The
// replacements ride in the context given to Start, so they are neither global
// nor part of the public API.
package seam

import (
	"context"

	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/rpc"
)

// Set is what a server runs on. Nil fields mean the real thing.
type Set struct {
	FS   disk.FS
	Dial rpc.Dialer
}

type key struct{}

// With returns a context that carries set.
func With(ctx context.Context, set Set) context.Context {
	return context.WithValue(ctx, key{}, set)
}

// From returns the set that ctx carries.
func From(ctx context.Context) Set {
	set, _ := ctx.Value(key{}).(Set)
	if set.FS == nil {
		set.FS = disk.OS{}
	}
	return set
}
