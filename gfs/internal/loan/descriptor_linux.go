package loan

import (
	"cmp"
	"errors"
	"io"
	"net"
	"os"
	"strings"
	"syscall"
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

// Collect shows a ticket at a socket.
func Collect(socket string, ticket []byte) (*os.File, error) {
	if !strings.HasPrefix(socket, socketPrefix) {
		return nil, errors.New("the socket is not a chunkserver's")
	}
	conn, err := net.DialUnix("unix", nil, &net.UnixAddr{Name: socket})
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	if err := conn.SetDeadline(time.Now().Add(patience)); err != nil {
		return nil, err
	}
	if _, err := conn.Write(ticket); err != nil {
		return nil, err
	}
	control := make([]byte, unix.CmsgLen(4)) // no room for a second one
	_, n, _, _, err := conn.ReadMsgUnix(make([]byte, 1), control)
	if err != nil {
		return nil, err
	}
	if n == 0 {
		return nil, errors.New("the ticket was refused")
	}
	header, data, _, err := unix.ParseOneSocketControlMessage(control[:n])
	if err != nil {
		return nil, err
	}
	fds, err := unix.ParseUnixRights(&unix.SocketControlMessage{Header: header, Data: data})
	if err != nil || len(fds) == 0 {
		return nil, cmp.Or(err, errors.New("no descriptor came"))
	}
	return os.NewFile(uintptr(fds[0]), "a lent replica"), nil
}

// ReadCached fills p, or fails if some of it is not in the page cache. So a disk that hangs
// or fails is always met by its server, which a reader can give up on, and which reports it.
func ReadCached(file syscall.Conn, p []byte, offset int64) error {
	raw, err := file.SyscallConn()
	if err != nil {
		return err
	}
	var n int
	var readErr error
	err = raw.Control(func(fd uintptr) { n, readErr = unix.Preadv2(int(fd), [][]byte{p}, offset, unix.RWF_NOWAIT) })
	if n < len(p) {
		return cmp.Or(err, readErr, io.ErrUnexpectedEOF)
	}
	return nil
}
