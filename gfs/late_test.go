package gfs_test

import (
	"context"
	"net"
	"sync"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/master"
	"github.com/gfskit/gfskit/internal/rpc"
)

// lateConn can hold what is written, and deliver it after the client has given
// the connection up, as TCP does when a partition heals.
type lateConn struct {
	net.Conn
	mu      sync.Mutex
	holding bool
	held    []byte
}

func (c *lateConn) Write(p []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.holding {
		c.held = append(c.held, p...)
		return len(p), nil
	}
	return c.Conn.Write(p)
}

func (c *lateConn) Close() error { return c.SetReadDeadline(time.Now()) }

func (c *lateConn) hold() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.holding = true
}

func (c *lateConn) deliver() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.holding = false
	_, _ = c.Conn.Write(c.held) // a server that has hung up is as good as one that refuses
}

// The pauses only arrange the worst order. Any other must pass too.
func TestFirstAttemptThatArrivesLateCannotUndoALaterWrite(t *testing.T) {
	c := start(t, master.Config{}, 3)
	put(t, c.Client, "/f", make([]byte, 2*mib))
	conns := make(chan *lateConn, 100)
	f := open(t, c.Connect(gfs.Config{Dial: func(ctx context.Context, addr string) (net.Conn, error) {
		raw, err := rpc.DialTCP(ctx, addr)
		if err != nil {
			return nil, err
		}
		context.AfterFunc(t.Context(), func() { raw.Close() })
		conn := &lateConn{Conn: raw}
		conns <- conn
		return conn, nil
	}}), "/f")
	write := func(text string, offset int64) {
		if _, err := f.WriteAt([]byte(text), offset); err != nil {
			t.Error(err)
		}
	}
	pause := func() { time.Sleep(200 * time.Millisecond) }
	write("000", 0)
	toMaster, toPrimary := <-conns, <-conns

	// While the first write is lost, another gets a new stream under the same lease.
	toMaster.hold()
	toPrimary.hold()
	var writers sync.WaitGroup
	for _, w := range []func(){func() { write("old", 0) }, func() { write("x", mib) }, func() { write("y", 100) }} {
		writers.Go(w)
		pause()
	}
	must(t, toPrimary.Close())
	pause()
	toMaster.deliver()
	writers.Wait()

	write("new", 0)
	toPrimary.deliver()
	pause()
	wantBytes(t, get(t, c.Client, "/f")[:3], []byte("new"))
}
