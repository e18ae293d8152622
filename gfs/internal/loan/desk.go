// Package loan lets a reader on a chunkserver's own host read a replica's file directly.
//
// The reader asks over its authenticated call, and gets a ticket in place of data. It shows
// the ticket at the server's Unix socket, and gets a read-only descriptor. The ticket is
// all that the socket asks for, so it is random, short-lived and good for one use.
package loan

import (
	"crypto/rand"
	"errors"
	"io"
	"maps"
	"net"
	"sync"
	"syscall"
	"time"
)

const (
	ticketBytes = 16
	// ticketLife is ample for a reader that keeps reading. One that stalls asks for the data instead.
	ticketLife = 5 * time.Second
	maxTickets = 1024
	// patience is how long either side waits for the other at the socket.
	patience = time.Second
	// clerks is how many callers are served at once.
	clerks = 8
)

// A File has a descriptor, and is closed once that has been sent.
type File interface {
	syscall.Conn
	io.Closer
}

// A Desk hands out tickets, and descriptors for them. A nil one gives no ticket.
type Desk struct {
	listener *net.UnixListener
	serving  sync.WaitGroup

	mu      sync.Mutex
	tickets map[[ticketBytes]byte]promise
}

type promise struct {
	open    func() (File, error)
	expires time.Time
}

// OpenDesk listens on a socket with a random name, which is no file and so goes with the
// process. It returns nil where descriptors cannot be lent.
func OpenDesk() (*Desk, error) {
	if !Possible {
		return nil, nil
	}
	listener, err := net.ListenUnix("unix", &net.UnixAddr{Name: socketPrefix + rand.Text()})
	if err != nil {
		return nil, err
	}
	d := &Desk{listener: listener, tickets: map[[ticketBytes]byte]promise{}}
	for range clerks {
		d.serving.Go(d.serve)
	}
	return d, nil
}

// socketPrefix keeps a server from sending its readers to another program's socket.
const socketPrefix = "@gfs-loans-"

// Promise returns a ticket for what open will return, and where to show it. The ticket is nil if too many are out.
func (d *Desk) Promise(open func() (File, error)) (socket string, ticket []byte) {
	if d == nil {
		return "", nil
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	now := time.Now()
	if len(d.tickets) >= maxTickets {
		maps.DeleteFunc(d.tickets, func(_ [ticketBytes]byte, p promise) bool { return now.After(p.expires) })
	}
	if len(d.tickets) >= maxTickets {
		return "", nil
	}
	var key [ticketBytes]byte
	rand.Read(key[:])
	d.tickets[key] = promise{open, now.Add(ticketLife)}
	return d.listener.Addr().String(), key[:]
}

func (d *Desk) serve() {
	for {
		conn, err := d.listener.AcceptUnix()
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil: // as for want of descriptors
			time.Sleep(patience / 10)
		default:
			_ = d.redeem(conn) // the reader then asks for the data
			conn.Close()
		}
	}
}

func (d *Desk) redeem(conn *net.UnixConn) error {
	var key [ticketBytes]byte
	if err := conn.SetDeadline(time.Now().Add(patience)); err != nil {
		return err
	}
	if _, err := io.ReadFull(conn, key[:]); err != nil {
		return err
	}
	d.mu.Lock()
	p, ok := d.tickets[key]
	delete(d.tickets, key)
	d.mu.Unlock()
	if !ok || time.Now().After(p.expires) {
		return errors.New("the ticket is not valid")
	}
	file, err := p.open()
	if err != nil {
		return err
	}
	defer file.Close()
	return send(conn, file)
}

// Close ends the lending. Descriptors that were lent stay open.
func (d *Desk) Close() {
	if d != nil {
		d.listener.Close()
		d.serving.Wait()
	}
}
