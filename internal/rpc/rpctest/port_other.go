//go:build !linux

package rpctest

import "net"

// Reserve returns a loopback address that is free now.
func Reserve() (addr string, release func(), err error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", nil, err
	}
	return listener.Addr().String(), func() {}, listener.Close()
}
