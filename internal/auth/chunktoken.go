package auth

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"slices"
	"strings"
	"time"

	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// ChunkTokenLife bounds how long access to a chunk outlasts the permission for it.
const ChunkTokenLife = 10 * time.Minute

// A chunk token is the master's word that one user may read a chunk, or write
// it under one lease:
//
//	expiry (8 bytes) | hash of the lease's servers (16, zeros to read) | signature
//
// The signature also covers the handle, the lease's version and the user. Servers need none.
const (
	chainBytes     = 16
	chunkBodyBytes = 8 + chainBytes
)

func hashChain(addrs []string) []byte {
	sum := sha256.Sum256([]byte(strings.Join(slices.Sorted(slices.Values(addrs)), "\x00")))
	return sum[:chainBytes]
}

func signChunk(trust *gfsv1.Trust, purpose byte, caller Identity, handle, version uint64, body []byte) []byte {
	chunk := binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, handle), version)
	return sign(trust, purpose, body, chunk, []byte(caller.GetUser()))
}

func (g *Guard) chunkToken(purpose byte, caller Identity, handle, version uint64, chain []byte) []byte {
	if caller.IsServer() {
		return nil
	}
	body := make([]byte, chunkBodyBytes, chunkBodyBytes+signatureBytes)
	binary.BigEndian.PutUint64(body, uint64(time.Now().Add(ChunkTokenLife).Unix()))
	copy(body[8:], chain)
	return append(body, signChunk(g.Trust(), purpose, caller, handle, version, body)...)
}

// AllowRead gives a located chunk the token with which caller can read it.
func (g *Guard) AllowRead(caller Identity, chunk *gfsv1.Chunk) {
	chunk.Token = g.chunkToken(purposeRead, caller, chunk.GetHandle(), 0, nil)
}

// AllowWrite gives a leased chunk the token with which caller can write it.
func (g *Guard) AllowWrite(caller Identity, chunk *gfsv1.Chunk) {
	var addrs []string
	for _, replica := range chunk.GetReplicas() {
		addrs = append(addrs, replica.GetAddress())
	}
	chunk.Token = g.chunkToken(purposeWrite, caller, chunk.GetHandle(), chunk.GetVersion(), hashChain(addrs))
}

// CheckRead says whether caller may read a chunk now.
func (g *Guard) CheckRead(caller Identity, chunk *gfsv1.ChunkRef) error {
	return g.checkChunk(purposeRead, caller, chunk, 0)
}

// CheckWrite says whether caller may write a chunk now.
func (g *Guard) CheckWrite(caller Identity, chunk *gfsv1.ChunkRef) error {
	return g.checkChunk(purposeWrite, caller, chunk, chunk.GetVersion())
}

// CheckChain refuses a push, with a token that CheckWrite has accepted, to any
// servers but the lease's: a user cannot have a chunkserver dial elsewhere.
func CheckChain(caller Identity, chunk *gfsv1.ChunkRef, addrs []string) error {
	if token := chunk.GetToken(); !caller.IsServer() && (len(token) < chunkBodyBytes || !hmac.Equal(token[8:chunkBodyBytes], hashChain(addrs))) {
		return refuse("data may be pushed only to the servers of its lease")
	}
	return nil
}

func (g *Guard) checkChunk(purpose byte, caller Identity, chunk *gfsv1.ChunkRef, version uint64) error {
	if err := g.Check(caller); err != nil || caller.IsServer() || g.own == nil {
		return err
	}
	trust, token := g.Trust(), chunk.GetToken()
	switch {
	case trust == nil:
		return errUninformed
	case len(token) != chunkBodyBytes+signatureBytes,
		!hmac.Equal(token[chunkBodyBytes:], signChunk(trust, purpose, caller, chunk.GetHandle(), version, token[:chunkBodyBytes])):
		return refuse("%s has no token from the master for this use of chunk %x", caller.GetUser(), chunk.GetHandle())
	case time.Now().Unix() > int64(binary.BigEndian.Uint64(token)):
		return refuse("the token for chunk %x has expired; if this persists, check the servers' clocks", chunk.GetHandle())
	}
	return nil
}
