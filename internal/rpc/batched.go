package rpc

import (
	"io"
	"net"
	"sync"
)

// batchedConn is the socket under a tlsConn. It borrows its buffers only while
// bulk data flows, so an idle connection costs none.
type batchedConn struct {
	net.Conn

	unread   []byte
	borrowed *[]byte // what unread lies in, if that is from the pool
	flowing  bool    // the last read filled its buffer, so more is likely to wait

	mu   sync.Mutex // reading can make crypto/tls write too
	held *[]byte    // nil unless a batch is being gathered
}

// peek returns the first byte of the connection, and leaves it to be read.
func (c *batchedConn) peek() (byte, error) {
	c.unread = make([]byte, 1)
	_, err := io.ReadFull(c.Conn, c.unread)
	return c.unread[0], err
}

func (c *batchedConn) Read(p []byte) (n int, err error) {
	if len(c.unread) == 0 && !c.flowing {
		n, err = c.Conn.Read(p)
		c.flowing = n == len(p)
		return n, err
	}
	if len(c.unread) == 0 {
		c.borrowed = buffers.Get(tlsReadBytes)
		n, err = c.Conn.Read(*c.borrowed)
		c.unread, c.flowing = (*c.borrowed)[:n], n == tlsReadBytes
	}
	n = copy(p, c.unread)
	c.unread = c.unread[n:]
	if len(c.unread) > 0 {
		return n, nil // the next read of the socket repeats any error
	}
	if c.borrowed != nil {
		buffers.Put(c.borrowed)
	}
	c.unread, c.borrowed = nil, nil
	return n, err
}

func (c *batchedConn) Write(p []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.held == nil {
		return c.Conn.Write(p)
	}
	*c.held = append(*c.held, p...)
	return len(p), nil
}

func (c *batchedConn) hold(size int) {
	const recordOverhead = 1 << 10 // more than a batch's records add
	c.mu.Lock()
	defer c.mu.Unlock()
	c.held = buffers.Get(size + recordOverhead)
	*c.held = (*c.held)[:0]
}

func (c *batchedConn) flush() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	_, err := c.Conn.Write(*c.held)
	buffers.Put(c.held)
	c.held = nil
	return err
}
