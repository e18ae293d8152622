package temporary

import (
	"errors"
	"io/fs"
	"os"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestAClusterSparesAnotherThatRuns(t *testing.T) {
	t.Setenv("TMPDIR", t.TempDir())
	first, err := Start(t.Context())
	must(t, err)
	second, err := Start(t.Context())
	must(t, err)
	must(t, second.Close())
	if _, err := os.Stat(first.Credentials); err != nil {
		t.Errorf("the first cluster has lost its files: %v", err)
	}
	must(t, first.Close())
	if _, err := os.Stat(first.dir); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("after Close, the directory gives %v", err)
	}
}
