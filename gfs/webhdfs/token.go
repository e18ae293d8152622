package webhdfs

import (
	"cmp"
	"encoding/base64"
	"errors"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"time"

	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/web/front"
)

// delegationLife is HDFS's longest. A token also ends with the credentials that asked for it.
const delegationLife = 7 * 24 * time.Hour

// authenticate takes a token as `gfs token` prints it, or in Hadoop's wrapping.
// It does not look at user.name or doas, which anyone can send.
func authenticate(gateway *front.Server, r *http.Request, delegation string) (auth.Identity, error) {
	caller, err := gateway.Authenticate(r, cmp.Or(unwrapToken(delegation), delegation))
	switch {
	case fault.KindOf(err) != fault.Permission:
		return caller, err
	case errors.Is(err, front.ErrAnonymous):
		return caller, security.errorf("%v in the delegation parameter; for Hadoop and Spark, set HADOOP_TOKEN to the result of GETDELEGATIONTOKEN for this address", err)
	}
	return caller, security.errorf("%v", err)
}

// getDelegationToken wraps a token so that Hadoop can carry it: four byte
// strings, each after its length, in URL-safe base64. Ours is the password,
// the one part that Hadoop keeps out of its logs.
func getDelegationToken(r *request) error {
	token, err := r.fs.Token(delegationLife)
	if err != nil {
		return err
	}
	kind := "WEBHDFS delegation"
	if r.origin().Scheme == "https" {
		kind = "S" + kind
	}
	// The identifier is only for show: version 0, the owner, and six empty fields.
	identifier := append(appendField([]byte{0}, r.caller.GetUser()), make([]byte, 6)...)
	var wrapped []byte
	for _, field := range []string{string(identifier), token, cmp.Or(r.text("kind"), kind), cmp.Or(r.text("service"), tokenService(r.http))} {
		wrapped = appendField(wrapped, field)
	}
	return r.reply("Token", object{"urlString": base64.RawURLEncoding.EncodeToString(wrapped)})
}

// tokenService is the name by which Hadoop picks a token: the gateway's IP address and port.
func tokenService(r *http.Request) string {
	if _, err := netip.ParseAddrPort(r.Host); err == nil {
		return r.Host
	}
	return r.Context().Value(http.LocalAddrContextKey).(net.Addr).String()
}

// In Hadoop's encoding a length up to 127 is a byte. A greater one is a byte
// that counts down from this for each big-endian byte that follows.
const lengthMarker = 0x90

// appendField takes up to 64 KiB, which is more than a request's header can bring.
func appendField(b []byte, field string) []byte {
	switch n := len(field); {
	case n < 1<<7:
		b = append(b, byte(n))
	case n < 1<<8:
		b = append(b, lengthMarker-1, byte(n))
	default:
		b = append(b, lengthMarker-2, byte(n>>8), byte(n))
	}
	return append(b, field...)
}

// cutField returns nothing if b does not start with a field.
func cutField(b []byte) (field, rest []byte) {
	var head, n int
	switch {
	case len(b) > 0 && b[0] < 1<<7:
		head, n = 1, int(b[0])
	case len(b) > 1 && b[0] == lengthMarker-1:
		head, n = 2, int(b[1])
	case len(b) > 2 && b[0] == lengthMarker-2:
		head, n = 3, int(b[1])<<8|int(b[2])
	}
	if head == 0 || head+n > len(b) {
		return nil, nil
	}
	return b[head : head+n], b[head+n:]
}

// unwrapToken returns the password of a Hadoop token, or "" for anything else.
func unwrapToken(wrapped string) string {
	raw, err := base64.RawURLEncoding.DecodeString(strings.TrimRight(wrapped, "="))
	if err != nil {
		return ""
	}
	_, rest := cutField(raw)
	password, _ := cutField(rest)
	return string(password)
}
