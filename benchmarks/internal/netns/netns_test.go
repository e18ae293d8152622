//go:build privileged && linux

package netns

import (
	"os"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/internal/testcluster"
)

// The benchmark takes an error from New for a machine that cannot run it, so only this test fails on one.
func TestLinksAreShapedBothWaysAndNothingIsLeft(t *testing.T) {
	ctx := t.Context()
	n, err := New(ctx)
	if err != nil {
		t.Fatal(err)
	}
	defer n.Close()
	host, err := n.AddHost(ctx, 1)
	if err != nil {
		t.Fatal(err)
	}
	want := func(on *Host, text string, times int) {
		t.Helper()
		out, err := testcluster.Output(on.Command(ctx, "tc", "qdisc", "show"))
		if err != nil || strings.Count(string(out), text) != times {
			t.Errorf("want %q %d times in %s, %v", text, times, out, err)
		}
	}
	if err := n.Shaped(ctx, 100e6, 1e9, func() error {
		want(host, "rate 100Mbit", 1)
		want(n.switches, "rate 100Mbit", 1)
		want(n.switches, "rate 1Gbit", 2)
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	want(host, "tbf", 0)
	want(n.switches, "tbf", 0)

	n.Close()
	for _, h := range []*Host{host, n.switches} {
		if _, err := os.Stat("/proc/" + h.pid()); err == nil {
			t.Errorf("process %s still holds a namespace", h.pid())
		}
	}
}
