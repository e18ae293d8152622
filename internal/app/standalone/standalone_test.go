package standalone

import (
	"errors"
	"io/fs"
	"os"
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
	c, err := Start(t.Context(), Config{Dir: dir, Chunkservers: 2})
	must(t, err)
	must(t, c.Close())

	if _, err := Start(t.Context(), Config{Dir: dir, Chunkservers: 1}); err == nil || !strings.Contains(err.Error(), "at least 2 chunkservers") {
		t.Errorf("with fewer chunkservers: %v", err)
	}
	c, err = Start(t.Context(), Config{Dir: dir})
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

func TestTemporaryClusterSparesAnotherThatRuns(t *testing.T) {
	t.Setenv("TMPDIR", t.TempDir())
	first, err := StartTemporary(t.Context())
	must(t, err)
	second, err := StartTemporary(t.Context())
	must(t, err)
	must(t, second.Close())
	if _, err := os.Stat(first.Credentials()); err != nil {
		t.Errorf("the first cluster has lost its files: %v", err)
	}
	must(t, first.Close())
	if _, err := os.Stat(first.dir); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("after Close, the directory gives %v", err)
	}
}
