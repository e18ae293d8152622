//go:build !linux

package rpctest

import (
	"net"
	"testing"
)

// ReservePort returns a loopback address that is free now.
func ReservePort(t testing.TB) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	return listener.Addr().String()
}
