package gfs_test

import (
	"errors"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/master"
)

func TestAStaleReadTakesNoUnknownLengthForAHole(t *testing.T) {
	g := startGroup(t, master.Config{}, 1)
	shadow := g.join(g.Master, true)
	f := open(t, g.Client, "/file")
	_, err := f.WriteAt([]byte("sealed"), mib)
	must(t, err)
	must(t, g.Snapshot(t.Context(), "/file", "/snapshot"))
	_, err = f.WriteAt([]byte("leased"), 0)
	must(t, err)
	stale := g.pinned(shadow, true)
	eventually(t, "the shadow knows it all", func() bool {
		got, _ := tryGet(t, stale, "/file")
		return len(got) == mib+6 && string(got[:6]) == "leased"
	})
	g.Master.Stop()
	for _, server := range g.Chunkservers {
		server.Stop()
	}

	stale = g.Connect(gfs.Config{Masters: []string{shadow.Listen}, StaleReads: true, Timeout: 500 * time.Millisecond})
	f, err = stale.Open(t.Context(), "/file")
	must(t, err)
	defer f.Close()
	got := make([]byte, 6)
	if _, err := f.ReadAt(got, 0); !errors.Is(err, gfs.ErrUnavailable) {
		t.Errorf("with no primary to ask, it read %q, and gave %v", got, err)
	}
}
