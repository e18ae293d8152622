package rpctest

import "testing"

// ReservePort is Reserve for the length of a test.
func ReservePort(t testing.TB) string {
	addr, release, err := Reserve()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(release)
	return addr
}
