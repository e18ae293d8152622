package master_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/internal/rig"
	"github.com/gfskit/gfskit/gfs/master"
)

func wantRemoved(t *testing.T, m *rig.Master, err error) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), m.Dir+" was removed") {
		t.Errorf("got %v, want word of the directory", err)
	}
}

func TestALoneMasterWithoutItsDirectoryStillGivesABackup(t *testing.T) {
	t.Parallel()
	r := rig.New(t, master.Config{})
	m := r.Master
	m.Start()
	client := r.Connect(gfs.Config{})
	must(t, client.Mkdir(t.Context(), "/kept"))
	must(t, os.RemoveAll(m.Dir))
	wantRemoved(t, m, client.Mkdir(t.Context(), "/never"))
	_, err := client.Status(t.Context())
	wantRemoved(t, m, err)

	backup, err := os.Create(filepath.Join(t.TempDir(), "backup"))
	must(t, err)
	defer backup.Close()
	must(t, r.Connect(gfs.Config{}).Backup(t.Context(), backup))
	wantRemoved(t, m, m.Close())
	m.Server = nil
	must(t, master.Restore(backup.Name(), m.Dir))
	m.Start()
	_, err = client.Stat(t.Context(), "/kept")
	must(t, err)
}

func TestAFollowerWithoutItsDirectoryMakesNoMajority(t *testing.T) {
	t.Parallel()
	r := rig.NewGroup(t, master.Config{}, 3)
	for _, m := range r.Masters {
		m.Start()
	}
	leader := statusOf(t, r.Connect(gfs.Config{})).Leader
	client := r.Connect(gfs.Config{Masters: []string{leader}, Timeout: 500 * time.Millisecond})
	followers := slices.DeleteFunc(slices.Clone(r.Masters), func(m *rig.Master) bool { return m.Listen == leader })
	followers[0].Stop()
	must(t, os.Rename(followers[1].Dir, followers[1].Dir+".old"))
	if client.Mkdir(t.Context(), "/never") == nil {
		t.Error("a change was acknowledged")
	}
	<-followers[1].Done()
	wantRemoved(t, followers[1], followers[1].Close())
	followers[1].Server = nil
}
