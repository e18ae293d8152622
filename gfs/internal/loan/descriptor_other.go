//go:build !linux

package loan

import (
	"errors"
	"net"
	"os"
	"syscall"
)

// Possible says whether this system can lend descriptors.
const Possible = false

func send(*net.UnixConn, File) error { return errors.ErrUnsupported }

// Collect shows a ticket at a socket.
func Collect(string, []byte) (*os.File, error) { return nil, errors.ErrUnsupported }

// ReadCached fills p from the page cache.
func ReadCached(syscall.Conn, []byte, int64) error { return errors.ErrUnsupported }
