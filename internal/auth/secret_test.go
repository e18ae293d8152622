package auth

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestGeneratedSecretIsPrivateAndKept(t *testing.T) {
	file := filepath.Join(t.TempDir(), "credentials")
	first, err := Generate(file)
	again, _ := Generate(file)
	info, _ := os.Stat(file)
	if err != nil || first == "" || again != first || info.Mode().Perm() != 0o600 {
		t.Fatalf("secrets %q and %q, error %v", first, again, err)
	}
}

func TestUnusableFileNeverMeansNoSecret(t *testing.T) {
	file := filepath.Join(t.TempDir(), "credentials")
	for content, reason := range map[string]string{"": "not a gfs", "{}": "not a gfs", `{"version": 2, "secret": "x"}`: "newer"} {
		if err := os.WriteFile(file, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := Generate(file); err == nil || !strings.Contains(err.Error(), reason) {
			t.Errorf("%q: %v", content, err)
		}
	}
}
