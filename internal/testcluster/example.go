package testcluster

import (
	"os"
	"path/filepath"
	"testing"
)

// CheckExample runs an example that needs a cluster, and compares what it prints. The test cannot be parallel.
func CheckExample(t *testing.T, master string, example func(), want string) {
	t.Helper()
	t.Setenv("GFS_MASTER", master)
	t.Setenv("GFS_CREDENTIALS", "")
	out, err := os.Create(filepath.Join(t.TempDir(), "stdout"))
	if err != nil {
		t.Fatal(err)
	}
	defer out.Close()
	stdout := os.Stdout
	os.Stdout = out
	example()
	os.Stdout = stdout
	if got, err := os.ReadFile(out.Name()); err != nil || string(got) != want {
		t.Errorf("it printed %q, not %q: %v", got, want, err)
	}
}
