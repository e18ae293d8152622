package disk_test

import (
	"errors"
	"math/rand/v2"
	"syscall"
	"testing"

	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/disk/disktest"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestReplaceThatMeetsALimitChangesNothing(t *testing.T) {
	for failing, final := range map[string]bool{"opendir": false, "open": false, "write": false, "rename": false, "sync": true, "syncdir": true} {
		faulty := &disktest.Faulty{FS: disktest.NewMemory()}
		must(t, disk.WriteFile(faulty, "/f", []byte("old")))
		faulty.SetRule(func(op, _ string) error { return map[string]error{failing: syscall.ENOMEM}[op] })
		err := disk.WriteFile(faulty, "/f", []byte("new"))
		if errors.Is(err, disk.ErrSync) != final || disk.IsLimit(err) == final {
			t.Errorf("%s: %v is misjudged", failing, err)
		}
		if content, _ := disk.ReadFile(faulty.FS, "/f"); !final && string(content) != "old" {
			t.Errorf("%s: the file holds %q", failing, content)
		}
	}
}

func TestUpgradeShutsOlderReleasesOutForGood(t *testing.T) {
	memory := disktest.NewMemory()
	dir, err := disk.Claim(memory, "/d", "master", 2)
	must(t, err)
	if dir.Format() != disk.FirstFormat {
		t.Fatalf("a new directory has format %d", dir.Format())
	}
	must(t, dir.Upgrade(2))
	must(t, dir.Restamp(disk.Stamp{Role: "master", Format: 1, Cluster: "c"}))
	must(t, dir.Check())
	if _, err := disk.Claim(memory.AfterPowerCut(rand.New(rand.NewPCG(1, 1))), "/d", "master", 1); err == nil {
		t.Fatal("an older release claimed the directory")
	}
}
