package gfs_test

import (
	"context"
	"net"
	"sync/atomic"
	"testing"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/internal/rig"
	"github.com/gfskit/gfskit/gfs/master"
	"github.com/gfskit/gfskit/internal/rpc"
)

type meteredConn struct {
	net.Conn
	received *atomic.Int64
}

func (c meteredConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	c.received.Add(int64(n))
	return n, err
}

func TestLargeReadsAvoidABusyReplicaUnlessAllAre(t *testing.T) {
	t.Parallel()
	data := noise(1, 16*mib) // more than flow control lets a server send ahead
	r := rig.New(t, master.Config{ChunkSize: int64(len(data)), Replication: 2})
	r.Master.Start()
	for range 2 {
		server := r.Add()
		server.NoLocalReads = true // a reader that borrows the file keeps no server busy
		server.Start()
	}
	var fromFirst atomic.Int64
	client := r.Connect(gfs.Config{Host: "elsewhere", Dial: func(ctx context.Context, addr string) (net.Conn, error) {
		conn, err := rpc.DialTCP(ctx, addr)
		if err == nil && addr == r.Chunkservers[0].Addr() {
			conn = meteredConn{conn, &fromFirst}
		}
		return conn, err
	}})
	put(t, client, "/file", data)
	occupy := func(server *rig.Chunkserver) {
		section := open(t, r.Connect(gfs.Config{Host: server.Host}), "/file").Section(0, -1)
		t.Cleanup(func() { section.Close() })
		must(t, failure(section.Read(make([]byte, 1))))
	}
	readAll := func() {
		f, got := open(t, client, "/file"), make([]byte, len(data))
		for at := 0; at < len(got); at += mib {
			must(t, failure(f.ReadAt(got[at:][:mib], int64(at))))
		}
		wantBytes(t, got, data)
	}

	occupy(r.Chunkservers[0])
	if readAll(); fromFirst.Load() >= mib {
		t.Errorf("the busy server sent %d bytes", fromFirst.Load())
	}
	occupy(r.Chunkservers[1])
	readAll()
}
