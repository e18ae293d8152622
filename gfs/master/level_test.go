package master_test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/internal/rig"
	"github.com/gfskit/gfskit/gfs/master"
	"github.com/gfskit/gfskit/gfs/master/internal/meta"
	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/release"
	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// foundAtFirstLevel leaves a directory as the first release would.
func foundAtFirstLevel(t *testing.T, path string) {
	dir, err := disk.Claim(disk.OS{}, path, "master", disk.FirstFormat)
	must(t, err)
	defer dir.Close()
	_, log, err := meta.LeadAlone(dir, namespace.Settings{ClusterID: "old", ChunkSize: 1 << 20, Replication: 1, Retention: time.Hour})
	must(t, err)
	must(t, log.Close())
}

// wantFormat checks whether the first release could open a master's directory, and one restored from a backup.
func wantFormat(t *testing.T, client *gfs.Client, dir string, old bool) {
	t.Helper()
	backup, err := os.Create(filepath.Join(t.TempDir(), "backup"))
	must(t, err)
	defer backup.Close()
	must(t, client.Backup(t.Context(), backup))
	restored := t.TempDir()
	must(t, master.Restore(backup.Name(), restored))
	for _, dir := range []string{dir, restored} {
		if err := disk.CheckFormat(dir, disk.FirstFormat); (err == nil) != old {
			t.Errorf("the first release says of %s: %v", dir, err)
		}
	}
}

func TestANewClusterHasTheLevelForItsFirstClient(t *testing.T) {
	t.Parallel()
	r := rig.NewGroup(t, master.Config{}, 3)
	for _, m := range r.Masters {
		m.Start()
	}
	client := r.Connect(gfs.Config{})
	status := statusOf(t, client)
	if status.FeatureLevel != int(release.Latest) {
		t.Errorf("the level is %d", status.FeatureLevel)
	}
	for _, m := range status.Masters {
		if m.Version != release.Version() {
			t.Errorf("%s runs %q", m.Address, m.Version)
		}
	}
	for _, m := range r.Masters {
		eventually(t, "each directory has the new format", func() bool { return disk.CheckFormat(m.Dir, disk.FirstFormat) != nil })
	}
}

// holdAtFirstLevel starts a master, and registers a chunkserver of the first release.
func holdAtFirstLevel(t *testing.T) (r *rig.Rig, register func() error) {
	r = rig.New(t, master.Config{DeadAfter: time.Hour})
	foundAtFirstLevel(t, r.Master.Dir)
	r.Master.Start()
	pool := rpc.NewPool(nil, nil)
	t.Cleanup(func() { pool.Close() })
	// It holds no replica, so nobody calls its address.
	old := &gfsv1.RegisterRequest{ServerId: "old", Location: &gfsv1.Location{Address: "127.0.0.1:1"}}
	register = func() error {
		_, err := gfsv1.NewRegistryServiceClient(pool.Control(r.Master.Listen)).Register(t.Context(), old)
		return err
	}
	must(t, register())
	return r, register
}

func TestLeasesCanBeEndedAtTheFirstLevel(t *testing.T) {
	t.Parallel()
	r, _ := holdAtFirstLevel(t)
	r.Add().Start()
	client, ctx := r.Connect(gfs.Config{}), t.Context()
	must(t, client.Mkdir(ctx, "/d"))
	must(t, client.SetReplication(ctx, "/d", 1))
	f, err := client.OpenOrCreate(ctx, "/d/f")
	must(t, err)
	defer f.Close()
	_, err = f.AppendOnce(ctx, []byte("one"), nil)
	must(t, err)
	if size, err := f.EndLeases(ctx); size != 3 || err != nil {
		t.Errorf("ending the leases gave %d, %v", size, err)
	}
	for dir, err := range client.DirsWithAttribute(ctx, "any") {
		t.Errorf("the search gave %v, %v", dir, err)
	}
	if level := statusOf(t, client).FeatureLevel; level != 1 {
		t.Errorf("the level is %d", level)
	}
}

func TestAnOldChunkserverHoldsTheLevelBackAndIsThenRefused(t *testing.T) {
	t.Parallel()
	r, register := holdAtFirstLevel(t)
	client := r.Connect(gfs.Config{})

	const remedy = "upgrade chunkserver 127.0.0.1:1"
	if err := r.Master.RaiseLevel(t.Context()); !errors.Is(err, gfs.ErrNeedsUpgrade) || !strings.Contains(err.Error(), remedy) {
		t.Errorf("raising the level gave %v", err)
	}
	if status := statusOf(t, client); status.FeatureLevel != 1 || !strings.Contains(strings.Join(status.Warnings, "\n"), remedy) {
		t.Errorf("at level %d, the warnings are %q", status.FeatureLevel, status.Warnings)
	}
	wantFormat(t, client, r.Master.Dir, true)

	r.Master.Stop()
	r.Master.DeadAfter = 200 * time.Millisecond
	r.Master.Start()
	eventually(t, "the level rises without it", func() bool { return statusOf(t, client).FeatureLevel == 2 })
	wantFormat(t, client, r.Master.Dir, false)
	if err := register(); !errors.Is(err, fs.ErrInvalid) || !strings.Contains(err.Error(), "knows only level 1") {
		t.Errorf("the old chunkserver was told %v", err)
	}
}
