// Package rpctest has a network that loses replies and cuts servers off.
package rpctest

import (
	"context"
	"net"
	"sync"
	"syscall"

	"github.com/gfskit/gfskit/internal/rpc"
)

// Link is one party's way to the others, over real sockets. The zero value works.
type Link struct {
	mu      sync.Mutex
	conns   map[*conn]string
	blocked map[string]bool
	lose    int
}

// Dial is an rpc.Dialer.
func (l *Link) Dial(ctx context.Context, addr string) (net.Conn, error) {
	raw, err := rpc.DialTCP(ctx, addr)
	if err != nil {
		return nil, err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.blocked[addr] {
		raw.Close()
		return nil, syscall.EHOSTUNREACH
	}
	if l.conns == nil {
		l.conns = map[*conn]string{}
	}
	c := &conn{raw, l}
	l.conns[c] = addr
	return c, nil
}

// Block breaks the connections to addr, and refuses new ones until Heal.
func (l *Link) Block(addr string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.blocked == nil {
		l.blocked = map[string]bool{}
	}
	l.blocked[addr] = true
	for c, to := range l.conns {
		if to == addr {
			c.Conn.Close()
		}
	}
}

// Heal ends every Block.
func (l *Link) Heal() {
	l.mu.Lock()
	defer l.mu.Unlock()
	clear(l.blocked)
}

// LoseReply breaks the next connection that brings a reply, before it is read.
func (l *Link) LoseReply() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.lose++
}

// Losing reports whether a LoseReply has yet to strike.
func (l *Link) Losing() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.lose > 0
}

type conn struct {
	net.Conn
	link *Link
}

func (c *conn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	c.link.mu.Lock()
	defer c.link.mu.Unlock()
	if c.link.lose > 0 && hasReply(p[:n]) {
		c.link.lose--
		c.Conn.Close()
		return 0, syscall.ECONNRESET
	}
	return n, err
}

func (c *conn) Close() error {
	c.link.mu.Lock()
	delete(c.link.conns, c)
	c.link.mu.Unlock()
	return c.Conn.Close()
}

// hasReply looks among HTTP/2 frames for DATA (type 0) or HEADERS (type 1).
func hasReply(frames []byte) bool {
	const headerBytes = 9
	for len(frames) >= headerBytes {
		if frames[3] <= 1 {
			return true
		}
		frames = frames[min(len(frames), headerBytes+int(frames[0])<<16+int(frames[1])<<8+int(frames[2])):]
	}
	return false
}
