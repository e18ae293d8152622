package disk

import (
	"testing"

	"golang.org/x/sys/unix"
)

func TestSpaceIsCountedInFragmentsAndInodes(t *testing.T) {
	for name, c := range map[string]struct {
		stat unix.Statfs_t
		want Space
	}{
		"virtiofs":  {unix.Statfs_t{Bsize: 1 << 20, Frsize: 4096, Blocks: 10, Bavail: 2, Files: 99, Ffree: 50}, Space{TotalBytes: 40960, FreeBytes: 8192}},
		"btrfs":     {unix.Statfs_t{Bsize: 4096, Frsize: 4096, Blocks: 1, Bavail: 1}, Space{TotalBytes: 4096, FreeBytes: 4096}},
		"no inodes": {unix.Statfs_t{Bsize: 512, Blocks: 1, Bavail: 1, Files: 99}, Space{TotalBytes: 512, FreeBytes: 512, NoInodes: true}},
	} {
		if got := spaceOf(&c.stat); got != c.want {
			t.Errorf("%s: got %+v, want %+v", name, got, c.want)
		}
	}
}

func TestDirectoriesOfOneFileSystemShareItsName(t *testing.T) {
	one, same, other := fileSystemOf(t.TempDir()), fileSystemOf(t.TempDir()), fileSystemOf("/proc")
	if one == "" || one != same || one == other {
		t.Errorf("two directories are on %q and %q, and /proc is on %q", one, same, other)
	}
}
