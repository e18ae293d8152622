package rpctest

import (
	"context"
	"net"
	"sync"
	"syscall"

	"github.com/gfskit/gfskit/internal/rpc"
)

// Anyone stands for every party in Cut.
const Anyone = "*"

// Network partitions named parties, over real sockets. A server's name is its
// address. The zero value works.
type Network struct {
	mu      sync.Mutex
	cuts    map[[2]string]int
	losses  map[string]int
	changed chan struct{} // closed when a cut heals; nil unless awaited
}

// Cut holds up all that one party sends another, as a partition does, until heal is called.
func (n *Network) Cut(from, to string) (heal func()) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.cuts == nil {
		n.cuts = map[[2]string]int{}
	}
	n.cuts[[2]string{from, to}]++
	return func() {
		n.mu.Lock()
		defer n.mu.Unlock()
		if n.cuts[[2]string{from, to}]--; n.changed != nil {
			close(n.changed)
			n.changed = nil
		}
	}
}

// Isolate cuts a party off in both directions.
func (n *Network) Isolate(party string) (heal func()) {
	out, in := n.Cut(party, Anyone), n.Cut(Anyone, party)
	return func() { out(); in() }
}

// LoseReplies breaks the next connections that bring a party a reply, before it is read.
func (n *Network) LoseReplies(party string, count int) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.losses == nil {
		n.losses = map[string]int{}
	}
	n.losses[party] = count
}

func (n *Network) loses(party string, frames []byte) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.losses[party] == 0 || !hasReply(frames) {
		return false
	}
	n.losses[party]--
	return true
}

// pass waits until bytes can travel, or the connection is closed.
func (n *Network) pass(from, to string, closed <-chan struct{}) error {
	for {
		n.mu.Lock()
		open := from == to || n.cuts[[2]string{from, to}]+n.cuts[[2]string{from, Anyone}]+n.cuts[[2]string{Anyone, to}] == 0
		if !open && n.changed == nil {
			n.changed = make(chan struct{})
		}
		changed := n.changed
		n.mu.Unlock()
		if open {
			return nil
		}
		select {
		case <-changed:
		case <-closed:
			return net.ErrClosed
		}
	}
}

// Dialer returns a party's way into the network.
func (n *Network) Dialer(party string) rpc.Dialer {
	return func(ctx context.Context, addr string) (net.Conn, error) {
		if n.pass(party, addr, ctx.Done()) != nil || n.pass(addr, party, ctx.Done()) != nil {
			return nil, ctx.Err()
		}
		raw, err := rpc.DialTCP(ctx, addr)
		if err != nil {
			return nil, err
		}
		life, end := context.WithCancel(context.Background())
		return &partyConn{raw, n, party, addr, life.Done(), end}, nil
	}
}

type partyConn struct {
	net.Conn
	network       *Network
	local, remote string
	closed        <-chan struct{}
	end           func()
}

func (c *partyConn) Write(p []byte) (int, error) {
	if err := c.network.pass(c.local, c.remote, c.closed); err != nil {
		return 0, err
	}
	return c.Conn.Write(p)
}

func (c *partyConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if err := c.network.pass(c.remote, c.local, c.closed); err != nil {
		return 0, err
	}
	if c.network.loses(c.local, p[:n]) {
		c.Close()
		return 0, syscall.ECONNRESET
	}
	return n, err
}

func (c *partyConn) Close() error {
	c.end()
	return c.Conn.Close()
}
