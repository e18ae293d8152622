package e2e

import (
	"crypto/tls"
	"errors"
	"hash/crc32"
	"net"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/testcluster"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

func TestChunkserversWantATokenForThatUserChunkAndUse(t *testing.T) {
	c := start(t, testcluster.Config{TLS: true, Chunkservers: 1, MasterFlags: []string{"--replication", "1"}})
	alice, bob := c.pool(c.issue("alice")), c.pool(c.issue("bob"))
	master := gfsv1.NewMasterServiceClient(alice.Control(c.Master.Addr))
	cluster, err := master.GetCluster(c.ctx, new(gfsv1.GetClusterRequest))
	must(t, err)
	// tokens returns a new file's chunk, with alice's tokens to read and to write it.
	tokens := func(path string) (chunk *gfsv1.Chunk, read, write []byte) {
		c.put(path, []byte("content"))
		c.gfs("chown", "alice", path)
		stat, err := master.Stat(c.ctx, &gfsv1.StatRequest{Path: path})
		must(t, err)
		leased, err := master.Lease(c.ctx, &gfsv1.LeaseRequest{File: stat.GetInfo().GetId()})
		must(t, err)
		located, err := master.Locate(c.ctx, &gfsv1.LocateRequest{File: stat.GetInfo().GetId()})
		must(t, err)
		return leased.GetChunk(), located.GetChunks()[0].GetToken(), leased.GetChunk().GetToken()
	}
	chunk, read, write := tokens("/file")
	_, otherRead, otherWrite := tokens("/other")
	ref := func(token []byte) *gfsv1.ChunkRef {
		return &gfsv1.ChunkRef{ClusterId: cluster.GetClusterId(), Handle: chunk.GetHandle(), Version: chunk.GetVersion(), Token: token}
	}

	data, addr := []byte("C"), c.Chunkservers[0].Addr
	sums := []uint32{crc32.Checksum(data, crc32.MakeTable(crc32.Castagnoli))}
	for _, test := range []struct {
		method                      string
		right, otherUse, otherChunk []byte
		request                     func(*gfsv1.ChunkRef) proto.Message
	}{
		{"Read", read, write, otherRead, func(ref *gfsv1.ChunkRef) proto.Message { return &gfsv1.ReadRequest{Chunk: ref, Length: 1} }},
		{"Await", read, write, otherRead, func(ref *gfsv1.ChunkRef) proto.Message { return &gfsv1.AwaitRequest{Chunk: ref} }},
		{"Push", write, read, otherWrite, func(ref *gfsv1.ChunkRef) proto.Message {
			return &gfsv1.PushRequest{Chunk: ref, Piece: 1, Size: 1, Sums: sums, Data: data}
		}},
		{"Mutate", write, read, otherWrite, func(ref *gfsv1.ChunkRef) proto.Message {
			return &gfsv1.MutateRequest{Chunk: ref, Sums: sums, Data: data}
		}},
	} {
		method, last := "/gfs.v1.ChunkService/"+test.method, test.method == "Read" || test.method == "Await"
		for name, err := range map[string]error{
			"no token":                call(c.ctx, alice.Data(addr), method, test.request(ref(nil)), last),
			"an admin without one":    call(c.ctx, c.pool(c.Admin()).Data(addr), method, test.request(ref(nil)), last),
			"a token for another use": call(c.ctx, alice.Data(addr), method, test.request(ref(test.otherUse)), last),
			"another chunk's token":   call(c.ctx, alice.Data(addr), method, test.request(ref(test.otherChunk)), last),
			"another user's token":    call(c.ctx, bob.Data(addr), method, test.request(ref(test.right)), last),
		} {
			if fault.KindOf(err) != fault.Permission || !strings.Contains(err.Error(), "no token") {
				t.Errorf("%s with %s: %v", test.method, name, err)
			}
		}
		if err := call(c.ctx, alice.Data(addr), method, test.request(ref(test.right)), last); err != nil {
			t.Errorf("%s with its token: %v", test.method, err)
		}
	}
	c.wantFile("/file", []byte("contentC")) // the one append that was allowed

	_, err = master.Stat(auth.As(c.ctx, auth.Root), &gfsv1.StatRequest{Path: "/"})
	if fault.KindOf(err) != fault.Permission {
		t.Errorf("a user acting for a server: %v", err)
	}
}

func TestAUsersCertificateCannotServe(t *testing.T) {
	c := start(t, testcluster.Config{TLS: true})
	for _, daemon := range []string{"master", "chunkserver", "worker"} {
		c.wantFailureAs(c.Admin(), "a daemon needs those of a server", daemon, "--listen", "127.0.0.1:0", "--dir", t.TempDir())
	}

	// Nor does a client take it from a program that skips that check.
	pair, err := tls.LoadX509KeyPair(c.Admin(), c.Admin())
	must(t, err)
	listener, err := tls.Listen("tcp", "127.0.0.1:0", &tls.Config{Certificates: []tls.Certificate{pair}, NextProtos: []string{"h2"}})
	must(t, err)
	defer listener.Close()
	go func() {
		for {
			conn, err := listener.Accept()
			if errors.Is(err, net.ErrClosed) {
				return
			} else if err == nil {
				_ = conn.(*tls.Conn).Handshake() // the client reports on it
				conn.Close()
			}
		}
	}()
	c.wantFailure("cannot trust "+listener.Addr().String(), "ls", "--master", listener.Addr().String(), "--timeout", "1h", "/")
}
