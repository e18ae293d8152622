package e2e

import (
	"context"
	"log"
	"os"
	"sync"
	"testing"

	"github.com/gfskit/gfskit/internal/testcluster"
)

// buildOnce builds gfs inside the first test that needs it: only there does the
// go command notice that the results depend on the sources.
var buildOnce func() (string, error)

func TestMain(m *testing.M) {
	serveAsProducer()
	dir, err := os.MkdirTemp("", "gfs-e2e-")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	buildOnce = sync.OnceValues(func() (string, error) { return testcluster.Build(context.Background(), dir) })
	m.Run()
}

func binary(t *testing.T) string {
	t.Helper()
	path, err := buildOnce()
	must(t, err)
	return path
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
