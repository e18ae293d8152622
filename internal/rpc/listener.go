package rpc

import (
	"net"
	"slices"
	"sync"
	"time"

	"github.com/gfskit/gfskit/internal/fault"
)

// refusalTime lets a refusal reach its caller before the connection is closed.
const refusalTime = 200 * time.Millisecond

// limitedListener hangs up on connections past its limit. The last eighth of its
// places are on trial: a server may stay in one, so that users cannot crowd out
// heartbeats and Raft, and a user is told why there is no room.
//
// It does not wrap connections: gRPC spares an idle *net.TCPConn its read buffer.
type limitedListener struct {
	*net.TCPListener
	limit    limit
	accepted []*net.TCPConn // some of which have been closed since
	trials   sync.Map       // the *trial of each connection that is on one, by its RemoteAddr
}

type trial struct {
	end     *time.Timer // closes the connection
	refused sync.Once
}

func (l *limitedListener) forUsers() int { return l.limit.n - l.limit.n/8 }

func (l *limitedListener) Accept() (net.Conn, error) {
	for {
		conn, err := l.AcceptTCP()
		if err != nil {
			return nil, err
		}
		if len(l.accepted) >= min(cap(l.accepted), l.forUsers()) {
			l.accepted = slices.DeleteFunc(l.accepted, isClosed)
		}
		if len(l.accepted) == l.limit.n {
			conn.Close()
			continue
		}
		if len(l.accepted) >= l.forUsers() {
			l.beginTrial(conn)
		}
		l.accepted = append(l.accepted, conn)
		return conn, nil
	}
}

func (l *limitedListener) beginTrial(conn net.Conn) {
	from := conn.RemoteAddr()
	l.trials.Store(from, &trial{end: time.AfterFunc(handshakeTimeout, func() {
		conn.Close()
		l.trials.Delete(from)
	})})
}

// judge ends the trial of the connection that a call has come on, if it is on one.
func (l *limitedListener) judge(from net.Addr, mayStay bool) error {
	found, ok := l.trials.Load(from)
	if !ok {
		return nil
	}
	t := found.(*trial)
	if mayStay {
		t.end.Stop()
		l.trials.Delete(from)
		return nil
	}
	t.refused.Do(func() {
		if t.end.Stop() {
			t.end.Reset(refusalTime)
		}
	})
	return fault.Errorf(fault.Unavailable, "the server is at its limit of %d connections%s", l.forUsers(), l.limit.remedy)
}

func isClosed(conn *net.TCPConn) bool {
	raw, err := conn.SyscallConn()
	return err != nil || raw.Control(func(uintptr) {}) != nil
}
