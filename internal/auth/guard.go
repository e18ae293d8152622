package auth

import (
	"context"
	"crypto/subtle"
	"crypto/tls"
	"crypto/x509"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"google.golang.org/grpc/metadata"
	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// The header that carries a secret or a token, in gRPC and HTTP alike.
const (
	BearerHeader = "authorization"
	BearerScheme = "Bearer "
)

// Guard judges the callers of one daemon.
type Guard struct {
	own   *Credentials
	trust atomic.Pointer[gfsv1.Trust]
}

// LoadGuard reads a daemon's credentials. Without a file, every caller is Root.
func LoadGuard(file string) (*Guard, error) {
	own, err := Load(file)
	if err != nil || own == nil {
		return new(Guard), err
	}
	current := own.content.Load()
	if current.secret != "" {
		return &Guard{own: own}, nil
	}
	if leaf := current.certificate.Leaf; leaf == nil || !identityOf(leaf).IsServer() {
		return nil, fault.Errorf(fault.Invalid, "%s is a user's credentials, but a daemon needs those of a server (the group %s)", file, Servers)
	}
	if err := current.checkServes(); err != nil {
		return nil, fault.Errorf(fault.Invalid, "the certificate in %s %v; a daemon's needs both serverAuth and clientAuth, from an authority in that file", file, err)
	}
	own.guard = &Guard{own: own}
	return own.guard, nil
}

// Credentials returns the daemon's own, which are nil if it has none.
func (g *Guard) Credentials() *Credentials { return g.own }

// Trust returns what was last learnt from the masters, or nil.
func (g *Guard) Trust() *gfsv1.Trust { return g.trust.Load() }

// Learn takes in the masters' word, unless it knows a later one. It is for one goroutine.
func (g *Guard) Learn(trust *gfsv1.Trust) {
	if trust.GetVersion() > g.Trust().GetVersion() {
		g.trust.Store(trust)
	}
}

var errUninformed = fault.Errorf(fault.Unavailable, "the server cannot check credentials until it has heard from a leading master")

func refuse(format string, args ...any) error { return fault.Errorf(fault.Permission, format, args...) }

// Connection is what a caller proved in its handshake. The zero value is one without TLS.
type Connection struct {
	encrypted bool
	certified Identity
	err       error
}

// Inspect judges a finished handshake, once for all the calls that follow it.
func (g *Guard) Inspect(state tls.ConnectionState) Connection {
	conn := Connection{encrypted: true}
	if len(state.PeerCertificates) > 0 && g.own.UseTLS() {
		if conn.certified, conn.err = g.own.content.Load().verify(state.PeerCertificates, x509.ExtKeyUsageClientAuth); conn.err != nil {
			conn.err = refuse("the server refuses these credentials, whose certificate %v", conn.err)
		}
	}
	return conn
}

// Admit returns who is calling a gRPC method, if that caller may.
func (g *Guard) Admit(ctx context.Context, conn Connection, method string) (Identity, error) {
	bearer := ""
	if values := metadata.ValueFromIncomingContext(ctx, BearerHeader); len(values) > 0 {
		bearer = strings.TrimPrefix(values[0], BearerScheme)
	}
	caller, err := g.identify(conn, bearer)
	if err != nil {
		return Identity{}, err
	}
	for _, encoded := range metadata.ValueFromIncomingContext(ctx, actingKey) {
		other := decodeIdentity(encoded)
		if !caller.IsServer() && !proto.Equal(caller.Identity, other.Identity) {
			return Identity{}, refuse("only a server may act for another user")
		}
		if err := g.Check(other); err != nil {
			return Identity{}, err
		}
		caller = other
	}
	return caller, permit(caller, method)
}

func decodeIdentity(encoded string) Identity {
	id := Identity{new(gfsv1.Identity)}
	if proto.Unmarshal([]byte(encoded), id.Identity) != nil {
		return Identity{}
	}
	return id
}

// Authenticate returns who made an HTTP request: the holder of token, which a
// route may take from a cookie or a parameter, or else of the request's
// Authorization header or certificate.
func (g *Guard) Authenticate(r *http.Request, token string) (Identity, error) {
	var conn Connection
	if r.TLS != nil {
		conn = g.Inspect(*r.TLS)
	}
	if header, ok := strings.CutPrefix(r.Header.Get(BearerHeader), BearerScheme); ok && token == "" {
		token = header
	}
	return g.identify(conn, token)
}

func (g *Guard) identify(conn Connection, bearer string) (caller Identity, err error) {
	if g.own == nil {
		return Root, nil
	}
	secret := g.own.content.Load().secret
	switch {
	case secret != "" && subtle.ConstantTimeCompare([]byte(secret), []byte(bearer)) == 1:
		return Root, nil
	case bearer == "" && conn.certified.Identity == nil && conn.err == nil:
		err = refuse("the server needs this cluster's credentials; pass --credentials or set GFS_CREDENTIALS")
	case secret == "" && !conn.encrypted:
		err = refuse("the server uses TLS, and these credentials are of a cluster that does not")
	case bearer != "":
		caller, err = g.redeem(bearer)
	default:
		caller, err = conn.certified, conn.err
	}
	if err == nil {
		err = g.Check(caller)
	}
	if err != nil {
		return Identity{}, err
	}
	return caller, nil
}

// Check says whether an identity that was once good still is.
func (g *Guard) Check(id Identity) error {
	trust := g.Trust()
	_, revoked := slices.BinarySearch(trust.GetRevoked(), id.GetKey())
	switch {
	case revoked:
		return refuse("the credentials of %s have been revoked", id.GetUser())
	case id.GetExpires() != 0 && time.Now().UnixNano() > id.GetExpires():
		return refuse("the credentials of %s expired on %s", id.GetUser(), time.Unix(0, id.GetExpires()).UTC().Format(time.DateTime+" MST"))
	case trust == nil && id.GetKey() != "" && !id.IsServer(): // servers have to meet before there is a leader
		return errUninformed
	}
	return nil
}
