package observe

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"

	"google.golang.org/grpc/metadata"
)

const (
	// RequestHeader carries the ID of the operation that a call is part of. A
	// call made for several has their IDs with commas between them.
	RequestHeader   = "gfs-request"
	maxRequestBytes = 512
)

type requestKey struct{}

// Request returns the request ID of ctx, or "".
func Request(ctx context.Context) string {
	id, _ := ctx.Value(requestKey{}).(string)
	return id
}

// WithRequest returns a context whose calls carry id, unless that is empty.
func WithRequest(ctx context.Context, id string) context.Context {
	if id == "" || id == Request(ctx) {
		return ctx
	}
	return metadata.AppendToOutgoingContext(context.WithValue(ctx, requestKey{}, id), RequestHeader, id)
}

// Operation gives ctx a new request ID, unless it is part of an operation already.
func Operation(ctx context.Context) context.Context {
	if Request(ctx) != "" {
		return ctx
	}
	return WithRequest(ctx, fmt.Sprintf("%016x", rand.Uint64()))
}

// Continue returns the context for handling a call, under which further calls
// carry the caller's request ID. One that is long or not plain is ignored.
func Continue(ctx context.Context) context.Context {
	ids := metadata.ValueFromIncomingContext(ctx, RequestHeader)
	if len(ids) == 0 {
		return ctx
	}
	id := ids[len(ids)-1] // the innermost WithRequest
	if len(id) > maxRequestBytes || strings.ContainsFunc(id, unfit) {
		return ctx
	}
	return WithRequest(ctx, id)
}

func unfit(r rune) bool {
	return (r < '0' || r > '9') && (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && r != '-' && r != ','
}

// JoinRequests adds id to a list of IDs, if it is new and there is room.
func JoinRequests(list, id string) string {
	switch {
	case list == "":
		return id
	case len(list)+1+len(id) > maxRequestBytes || strings.Contains(list, id):
		return list
	}
	return list + "," + id
}
