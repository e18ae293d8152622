package service

import (
	"net/netip"
	"strings"
	"testing"
)

func TestAdvertisedAddressMustLeadToTheServer(t *testing.T) {
	local, remote := netip.MustParseAddr("127.0.0.1"), netip.MustParseAddr("192.0.2.7")
	for _, test := range []struct {
		addr string
		from netip.Addr
		ok   bool
	}{
		{"127.0.0.1:1", local, true}, {"192.0.2.7:1", remote, true}, {"node7:1", remote, true},
		{"127.0.0.1:1", remote, false}, {"localhost:1", remote, false}, {"[::1]:1", remote, false},
		{"0.0.0.0:1", local, false}, {"[::]:1", remote, false}, {":1", remote, false},
	} {
		if err := checkAdvertised(test.addr, test.from); (err == nil) != test.ok || err != nil && !strings.Contains(err.Error(), "--advertise") {
			t.Errorf("%s from %v: %v", test.addr, test.from, err)
		}
	}
}
