// Package auth says who a caller is and which calls it may make. Credentials
// are what a process presents, and a Guard judges what others present.
package auth

import (
	"context"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"google.golang.org/grpc/metadata"
	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// The names that have a meaning.
const (
	// AdminUser owns the root directory, and what servers create.
	AdminUser = "admin"
	// Admins pass every permission check, and may make the admin calls.
	Admins = "gfs-admins"
	// Servers may also make server-to-server calls, and act for others.
	Servers = "gfs-servers"
)

const (
	maxNameBytes = 64
	maxGroups    = 64
	actingKey    = "gfs-as-bin"
)

// Identity is who a caller is. The zero value is nobody, who may do nothing.
// Identities are shared, and never changed.
type Identity struct{ *gfsv1.Identity }

// Root is whoever holds a cluster's secret, or calls one that has no credentials.
var Root = Identity{&gfsv1.Identity{User: AdminUser, Groups: []string{Servers}}}

// IsServer reports whether this is one of the cluster's daemons.
func (i Identity) IsServer() bool { return slices.Contains(i.GetGroups(), Servers) }

// IsAdmin reports whether this is an admin or a server.
func (i Identity) IsAdmin() bool { return i.IsServer() || slices.Contains(i.GetGroups(), Admins) }

// CheckName refuses what cannot be the name of a user or a group.
func CheckName(name string) error {
	unfit := func(r rune) bool { return !unicode.IsPrint(r) || r == ':' || r == '/' }
	if name == "" || len(name) > maxNameBytes || !utf8.ValidString(name) || strings.ContainsFunc(name, unfit) {
		return fault.Errorf(fault.Invalid, "%.80q cannot name a user or a group, which takes 1 to %d bytes of printable text without : or /", name, maxNameBytes)
	}
	return nil
}

func checkNames(user string, groups []string) error {
	if len(groups) > maxGroups {
		return fault.Errorf(fault.Invalid, "a user may be in at most %d groups", maxGroups)
	}
	for _, name := range append([]string{user}, groups...) {
		if err := CheckName(name); err != nil {
			return err
		}
	}
	return nil
}

type callerKey struct{}

// WithCaller returns the context for handling a request from caller.
func WithCaller(ctx context.Context, caller Identity) context.Context {
	return context.WithValue(ctx, callerKey{}, caller)
}

// Caller returns who made the request that ctx belongs to.
func Caller(ctx context.Context) Identity {
	caller, _ := ctx.Value(callerKey{}).(Identity)
	return caller
}

// As returns a context under which a server's calls have only the rights of user.
func As(ctx context.Context, user Identity) context.Context {
	// Marshal fails only on bad UTF-8, and then the calls are nobody's.
	encoded, err := proto.Marshal(user.Identity)
	if err != nil {
		encoded = nil
	}
	return metadata.AppendToOutgoingContext(ctx, actingKey, string(encoded))
}
