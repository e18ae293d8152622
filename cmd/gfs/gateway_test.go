package main

import (
	"log/slog"
	"testing"

	"github.com/gfskit/gfskit/gfs/gfstest"
	"github.com/gfskit/gfskit/gfs/webhdfs"
)

func TestUpsGatewayKeepsItsPortWhileThatIsFree(t *testing.T) {
	cluster, dir := gfstest.Start(t, gfstest.Config{Chunkservers: 1}), t.TempDir()
	start := func() *webhdfs.Server {
		gateway, err := startSteadyGateway(t.Context(), dir, webhdfs.Config{Masters: []string{cluster.MasterAddr()}, Logger: slog.New(slog.DiscardHandler)})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { gateway.Close() })
		return gateway
	}
	first, moved := start(), start()
	first.Close()
	moved.Close()
	if again := start(); moved.Addr() == first.Addr() || again.Addr() != moved.Addr() {
		t.Errorf("it was at %s, then %s, then %s", first.Addr(), moved.Addr(), again.Addr())
	}
}
