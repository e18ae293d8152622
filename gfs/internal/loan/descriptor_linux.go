package loan

import (
	"cmp"
	"errors"
	"io"
	"net"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// Possible says whether this system can lend descriptors.
const Possible = true

func send(conn *net.UnixConn, file File) error {
	raw, err := file.SyscallConn()
	if err != nil {
		return err
	}
	var sendErr error
	err = raw.Control(func(fd uintptr) { _, _, sendErr = conn.WriteMsgUnix([]byte{0}, unix.UnixRights(int(fd)), nil) })
	return cmp.Or(err, sendErr)
}

// A Descriptor is a file that was lent.
type Descriptor int

// Collect shows a ticket at a socket.
func Collect(socket string, ticket []byte) (Descriptor, error) {
	if !strings.HasPrefix(socket, socketPrefix) {
		return 0, errors.New("the socket is not a chunkserver's")
	}
	conn, err := net.DialUnix("unix", nil, &net.UnixAddr{Name: socket})
	if err != nil {
		return 0, err
	}
	defer conn.Close()
	if err := conn.SetDeadline(time.Now().Add(patience)); err != nil {
		return 0, err
	}
	if _, err := conn.Write(ticket); err != nil {
		return 0, err
	}
	control := make([]byte, unix.CmsgLen(4)) // no room for a second one
	_, n, _, _, err := conn.ReadMsgUnix(make([]byte, 1), control)
	if err != nil {
		return 0, err
	}
	if n == 0 {
		return 0, errors.New("the ticket was refused")
	}
	header, data, _, err := unix.ParseOneSocketControlMessage(control[:n])
	if err != nil {
		return 0, err
	}
	fds, err := unix.ParseUnixRights(&unix.SocketControlMessage{Header: header, Data: data})
	if err != nil || len(fds) == 0 {
		return 0, cmp.Or(err, errors.New("no descriptor came"))
	}
	return Descriptor(fds[0]), nil
}

// ReadCached fills p, or fails if some of it is not in the page cache. So a disk that hangs
// or fails is always met by its server, which a reader can give up on, and which reports it.
func (d Descriptor) ReadCached(p []byte, offset int64) error {
	n, err := unix.Preadv2(int(d), [][]byte{p}, offset, unix.RWF_NOWAIT)
	if err == nil && n < len(p) {
		return io.ErrUnexpectedEOF
	}
	return err
}

// Close gives the file back.
func (d Descriptor) Close() { _ = unix.Close(int(d)) }
