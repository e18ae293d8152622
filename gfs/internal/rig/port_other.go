//go:build !linux

package rig

import (
	"net"
	"testing"
)

// ReservePort returns a loopback address that is free now.
func ReservePort(t testing.TB) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer listener.Close()
	return listener.Addr().String()
}
