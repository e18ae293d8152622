package main

import (
	"context"
	"net"
	"sync/atomic"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/rpc"
)

// A handicap wraps the connections of one client, which lives as long as life.
type handicap func(life context.Context, c *crowd) func(net.Conn) net.Conn

// misbehave runs one handicapped client after another. Their failures are their own.
func (c *crowd) misbehave(ctx context.Context, h handicap, do operation) {
	c.arrive(ctx)
	for ctx.Err() == nil {
		life, end := context.WithTimeout(ctx, 3*c.period)
		config, wrap := c.config, h(life, c)
		config.Dial = func(ctx context.Context, addr string) (net.Conn, error) {
			conn, err := rpc.DialTCP(ctx, addr)
			if err != nil {
				return nil, err
			}
			context.AfterFunc(life, func() { conn.Close() })
			return wrap(conn), nil
		}
		if client, err := gfs.Connect(life, config); err == nil {
			context.AfterFunc(life, func() { client.Close() })
			_ = do(c, life, client)
		}
		<-life.Done()
		end()
	}
}

// slowly is a link that delivers 160 KiB a second at most.
func slowly(life context.Context, _ *crowd) func(net.Conn) net.Conn {
	return func(conn net.Conn) net.Conn { return slowConn{conn, life} }
}

type slowConn struct {
	net.Conn
	life context.Context
}

func (c slowConn) Read(p []byte) (int, error) {
	rpc.Sleep(c.life, 100*time.Millisecond)
	return c.Conn.Read(p[:min(len(p), 16*bytesize.KiB)])
}

// stalling is a process that freezes an eighth of the way through its file: it
// sends nothing more, and closes nothing.
func stalling(life context.Context, c *crowd) func(net.Conn) net.Conn {
	left := new(atomic.Int64)
	left.Store(int64(len(c.content) / 8))
	return func(conn net.Conn) net.Conn { return stallingConn{conn, life, left} }
}

type stallingConn struct {
	net.Conn
	life context.Context
	left *atomic.Int64
}

func (c stallingConn) Write(p []byte) (int, error) {
	if c.left.Add(-int64(len(p))) < 0 {
		<-c.life.Done()
		return 0, net.ErrClosed
	}
	return c.Conn.Write(p)
}

func (c stallingConn) Close() error {
	if c.left.Load() < 0 {
		return nil
	}
	return c.Conn.Close()
}
