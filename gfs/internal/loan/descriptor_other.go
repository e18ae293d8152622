//go:build !linux

package loan

import (
	"errors"
	"net"
)

// Possible says whether this system can lend descriptors.
const Possible = false

func send(*net.UnixConn, File) error { return errors.ErrUnsupported }

// A Descriptor is a file that was lent.
type Descriptor int

// Collect shows a ticket at a socket.
func Collect(string, []byte) (Descriptor, error) { return 0, errors.ErrUnsupported }

// ReadCached fills p from the page cache.
func (Descriptor) ReadCached([]byte, int64) error { return errors.ErrUnsupported }

// Close gives the file back.
func (Descriptor) Close() {}
