package worker

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func TestCacheDropsTheLeastRecentProgramsButNeverTheLatest(t *testing.T) {
	for limit, want := range map[int64][]string{25: {"b", "c"}, 1: {"c"}} {
		c := &programCache{dir: t.TempDir(), limit: limit, recent: []string{"a", "b", "c"}}
		for _, name := range c.recent {
			if err := os.WriteFile(filepath.Join(c.dir, name), make([]byte, 10), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		if c.trim(); !slices.Equal(c.recent, want) || sizeOf(c.dir) != int64(10*len(want)) {
			t.Errorf("within %d bytes it keeps %v, in %d bytes", limit, c.recent, sizeOf(c.dir))
		}
	}
}
