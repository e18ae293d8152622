package webhdfs

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/rpc"
	"github.com/gfskit/gfskit/internal/wiring"
)

// lossyConn breaks where it would have delivered something that lose picks.
type lossyConn struct {
	net.Conn
	lose func() bool
}

func (c lossyConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if n > 0 && c.lose() {
		c.Close()
		return 0, errors.New("the reply was dropped")
	}
	return n, err
}

func lossy(master string, lose func() bool) rpc.Dialer {
	return func(ctx context.Context, addr string) (net.Conn, error) {
		conn, err := rpc.DialTCP(ctx, addr)
		if err != nil || addr == master {
			return conn, err
		}
		return lossyConn{conn, lose}, nil
	}
}

// Both send the same bytes, so only the count of the copies shows a loss.
func TestTwoGatewaysKeepEveryAcknowledgedAppend(t *testing.T) {
	const size, each = 40_000, 30
	r, cluster := newRig(t)
	r.expect("CREATE /f", "ok")
	var reads, acknowledged, doubtful atomic.Int64
	wires := wiring.Set{Dial: lossy(cluster.MasterAddr(), func() bool { return reads.Add(1)%23 == 0 })}
	record := random(size)
	var wg sync.WaitGroup
	for range 2 {
		gateway := startGateway(t, wires, Config{Masters: []string{cluster.MasterAddr()}}, nil, nil)
		_, url := gateway.url("APPEND /f data=true")
		wg.Go(func() {
			for range each {
				switch got := gateway.send(http.MethodPost, url, bytes.NewReader(record)); {
				case got.outcome() == "ok":
					acknowledged.Add(1)
				case got.outcome() != "AlreadyBeingCreatedException":
					t.Errorf("an append gave %s", got.body)
				case bytes.Contains(got.body, []byte("answer was lost")):
					doubtful.Add(1)
				}
			}
		})
	}
	wg.Wait()
	copies := int64(bytes.Count(r.stored("/f"), record))
	if sure := acknowledged.Load(); reads.Load() < 23 || sure == 0 || copies < sure || copies > sure+doubtful.Load() {
		t.Errorf("%d copies, after %d acknowledged appends, %d in doubt and %d replies", copies, sure, doubtful.Load(), reads.Load())
	}
}

func TestAnAppendWhoseReplyIsDroppedSucceedsOnce(t *testing.T) {
	r, cluster := newRig(t)
	r.expect("CREATE /f", "ok")
	var dropAt atomic.Int64
	dial := lossy(cluster.MasterAddr(), func() bool {
		at := dropAt.Load()
		return at != 0 && r.size("/f") >= at && dropAt.CompareAndSwap(at, 0)
	})
	gateway := startGateway(t, wiring.Set{Dial: dial}, Config{Masters: []string{cluster.MasterAddr()}}, nil, nil)
	data := random(mib + 10)
	gateway.expect("APPEND /f", "ok", data[:mib-20]...)
	for _, end := range []int64{mib - 10, mib, mib + 10} {
		dropAt.Store(end)
		gateway.expect("APPEND /f", "ok", data[end-10:end]...)
		if dropAt.Load() != 0 || !bytes.Equal(r.stored("/f"), data[:end]) {
			t.Fatalf("no reply was dropped, or the file is not the first %d bytes", end)
		}
	}
}

func TestAppendBeforeAChunkWhoseFirstWriteFailed(t *testing.T) {
	r, cluster := newRig(t)
	data := random(mib + 10)
	r.expect("CREATE /f", "ok", data[:10]...)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	client := must(gfs.Connect(ctx, gfs.Config{Masters: []string{cluster.MasterAddr()}, Dial: lossy(cluster.MasterAddr(), func() bool {
		cancel() // at the greeting, so before any data is sent
		return true
	})}))
	defer client.Close()
	file := must(client.Open(ctx, "/f"))
	defer file.Close()
	if _, err := file.WriteAt([]byte("x"), mib); err == nil {
		t.Fatal("the write got through")
	}
	r.expect("APPEND /f", "ok", data[10:]...)
	if !bytes.Equal(r.stored("/f"), data) {
		t.Error("the file is not what was appended")
	}
}

func TestExtendLeavesPaddingAlone(t *testing.T) {
	r, _ := newRig(t)
	file := must(r.direct.OpenOrCreate(t.Context(), "/f"))
	defer file.Close()
	must(file.Extend(random(mib-10), 0))
	other := must(r.direct.Open(t.Context(), "/f"))
	defer other.Close()
	must(other.Append(t.Context(), random(20)))
	for _, f := range []*gfs.File{file, other} {
		if n, err := f.Extend([]byte("x"), mib-10); n != 0 || !errors.Is(err, fs.ErrExist) {
			t.Errorf("extending into the padding gave %d, %v", n, err)
		}
	}
}
