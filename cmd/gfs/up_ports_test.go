package main

import (
	"errors"
	"log/slog"
	"net"
	"syscall"
	"testing"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/app"
	"github.com/gfskit/gfskit/internal/rpc/rpctest"
)

func TestUpKeepsItsPortsWhileTheyAreFree(t *testing.T) {
	config := app.ClusterConfig{Dir: t.TempDir(), Logger: slog.New(slog.DiscardHandler)}
	start := func(chosen ports) (*app.Cluster, ports, error) {
		flags := newUpCommand().Flags()
		flags.Lookup("gateway").Changed = chosen.Gateway != ""
		cluster, at, err := startCluster(t.Context(), config, chosen, flags)
		if err == nil {
			t.Cleanup(func() { cluster.Close() })
		}
		return cluster, at, err
	}
	cluster, first, err := start(ports{Master: rpctest.ReservePort(t), Gateway: rpctest.ReservePort(t)})
	if err != nil {
		t.Fatal(err)
	}
	client, err := gfs.Connect(t.Context(), gfs.Config{Masters: []string{first.Master}, Credentials: cluster.Credentials()})
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	cluster.Close()
	cluster, again, err := start(ports{})
	if err != nil || again != first {
		t.Fatalf("it was at %v, then %v: %v", first, again, err)
	}
	if err := client.MkdirAll(t.Context(), "/after"); err != nil {
		t.Errorf("a client from before the restart: %v", err)
	}
	cluster.Close()

	for _, addr := range []string{first.Master, first.Gateway} {
		squatter, err := net.Listen("tcp", addr)
		if err != nil {
			t.Fatal(err)
		}
		defer squatter.Close()
	}
	if _, _, err := start(ports{Master: first.Master}); !errors.Is(err, syscall.EADDRINUSE) {
		t.Errorf("a port that was chosen and is taken gave %v", err)
	}
	_, moved, err := start(ports{})
	if err != nil || moved.Master == first.Master || moved.Gateway == first.Gateway || loadPorts(config.Dir) != moved {
		t.Errorf("it was at %v, then %v: %v", first, moved, err)
	}
}
