package auth

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// A user's token is "gfs1." and then, in URL-safe base64, an Identity and its signature.
const (
	tokenPrefix    = "gfs1."
	signatureBytes = 16
	// MaxTokenLife bounds a user's token.
	MaxTokenLife = 30 * 24 * time.Hour
)

// What is signed starts with its purpose, so that one kind of token cannot pass for another.
const (
	purposeUser  = 'u'
	purposeRead  = 'r'
	purposeWrite = 'w'
)

func sign(trust *gfsv1.Trust, purpose byte, parts ...[]byte) []byte {
	mac := hmac.New(sha256.New, trust.GetSigningKey())
	mac.Write([]byte{purpose})
	for _, part := range parts {
		mac.Write(part)
	}
	return mac.Sum(nil)[:signatureBytes]
}

// Issue returns a token that stands for id, and what it says. It lasts for life
// but no longer than id, is revoked with id, and makes a server no more than an admin.
func (g *Guard) Issue(id Identity, life time.Duration) (string, Identity, error) {
	trust := g.Trust()
	switch {
	case life <= 0 || life > MaxTokenLife:
		return "", Identity{}, fault.Errorf(fault.Invalid, "a token may last for up to %d days", MaxTokenLife/(24*time.Hour))
	case id.GetUser() == "":
		return "", Identity{}, refuse("a token needs a user")
	case trust == nil:
		return "", Identity{}, errUninformed
	}
	holder := Identity{proto.CloneOf(id.Identity)}
	if expires := time.Now().Add(life).UnixNano(); id.GetExpires() == 0 || expires < id.GetExpires() {
		holder.Expires = expires
	}
	if id.IsServer() {
		holder.User, holder.Groups = AdminUser, []string{Admins}
	}
	body, err := proto.Marshal(holder.Identity)
	return tokenPrefix + base64.RawURLEncoding.EncodeToString(slices.Concat(body, sign(trust, purposeUser, body))), holder, err
}

func (g *Guard) redeem(token string) (Identity, error) {
	encoded, ok := strings.CutPrefix(token, tokenPrefix)
	raw, err := base64.RawURLEncoding.DecodeString(encoded)
	if ok && err == nil && len(raw) > signatureBytes {
		trust, body := g.Trust(), raw[:len(raw)-signatureBytes]
		if trust == nil {
			return Identity{}, errUninformed
		}
		// An admin can find the signing key in a backup, and must not become a server by it.
		if id := decodeIdentity(string(body)); hmac.Equal(raw[len(body):], sign(trust, purposeUser, body)) && !id.IsServer() {
			return id, nil
		}
	}
	return Identity{}, refuse("the server refuses these credentials, which are not its cluster's")
}
