package app

import (
	"strings"
	"testing"

	"github.com/gfskit/gfskit/gfs"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestRestartLeavesNoChunkserverOut(t *testing.T) {
	dir := t.TempDir()
	c, err := StartCluster(t.Context(), ClusterConfig{Dir: dir, Chunkservers: 2})
	must(t, err)
	must(t, c.Close())

	if _, err := StartCluster(t.Context(), ClusterConfig{Dir: dir, Chunkservers: 1}); err == nil || !strings.Contains(err.Error(), "at least 2 chunkservers") {
		t.Errorf("with fewer chunkservers: %v", err)
	}
	c, err = StartCluster(t.Context(), ClusterConfig{Dir: dir})
	must(t, err)
	defer c.Close()
	client, err := gfs.Connect(t.Context(), gfs.Config{Masters: []string{c.Addr()}, Credentials: c.Credentials()})
	must(t, err)
	defer client.Close()
	status, err := client.Status(t.Context())
	must(t, err)
	if len(status.Chunkservers) != 2 {
		t.Errorf("the chunkservers are %+v", status.Chunkservers)
	}
}
