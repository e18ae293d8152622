package gfs_test

import (
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/master"
)

// mark creates directories with the attribute "marked".
func mark(t testing.TB, c *gfs.Client, dirs ...string) {
	t.Helper()
	for batch := range slices.Chunk(dirs, gfs.MaxTransactionItems/2) {
		var tx gfs.Transaction
		for _, dir := range batch {
			tx.MkdirAll(dir)
			tx.SetAttribute(dir, "marked", "yes")
		}
		must(t, c.Transact(t.Context(), &tx))
	}
}

func wantMarked(t testing.TB, c *gfs.Client, want ...string) {
	t.Helper()
	got := paths(t, c.DirsWithAttribute(t.Context(), "marked"))
	if !slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))) {
		t.Fatalf("found %d directories, want %d: %.200s", len(got), len(want), fmt.Sprint(got))
	}
}

func TestDirsWithAttributeSpansPagesThatAreEmpty(t *testing.T) {
	c, ctx := start(t, master.Config{}, 1), t.Context()
	var gone, kept []string
	for i := range 1500 {
		gone, kept = append(gone, fmt.Sprint("/gone/", i)), append(kept, fmt.Sprint("/kept/", i))
	}
	mark(t, c.Client, gone...)
	mark(t, c.Client, kept...)
	must(t, c.RemoveAll(ctx, "/gone"))
	wantMarked(t, c.Client, kept...)
	for _, name := range []string{"", strings.Repeat("x", 256), "\xff"} {
		wantError(t, lastError(c.DirsWithAttribute(ctx, name)), fs.ErrInvalid)
	}
	for _, name := range []string{"mark", "marked\x00"} {
		if got := paths(t, c.DirsWithAttribute(ctx, name)); len(got) > 0 {
			t.Errorf("%d directories have %q", len(got), name)
		}
	}
}

func TestDirsWithAttributeShowsOnlyWhatAWalkWould(t *testing.T) {
	t.Parallel()
	c, ctx := startTeam(t), t.Context()
	mark(t, c.alice, "/alice/open", "/alice/staff/d", "/alice/unlisted/d", "/alice/closed", "/alice/closed/d")
	must(t, c.alice.Chmod(ctx, "/alice/staff", 0o750))
	must(t, c.alice.Chmod(ctx, "/alice/unlisted", 0o711))
	must(t, c.alice.Chmod(ctx, "/alice/closed", 0o744))
	wantMarked(t, c.eve, "/alice/open", "/alice/closed")
	wantMarked(t, c.bob, "/alice/open", "/alice/closed", "/alice/staff/d")
	wantMarked(t, c.admin, "/alice/open", "/alice/closed", "/alice/staff/d", "/alice/unlisted/d", "/alice/closed/d")
}

func TestADirectorysCopyKeepsItsCreationID(t *testing.T) {
	c, ctx := start(t, master.Config{}, 1), t.Context()
	must(t, c.MkdirAll(ctx, "/d/inner"))
	must(t, c.Snapshot(ctx, "/d", "/copy"))
	must(t, c.Snapshot(ctx, "/copy", "/second"))
	c.Master.Stop()
	c.Master.Start()
	for _, rest := range []string{"", "/inner"} {
		id := statOf(t, c.Client, "/d"+rest).ID()
		for _, top := range []string{"/d", "/copy", "/second"} {
			if info := statOf(t, c.Client, top+rest); info.CreationID() != id || (info.ID() == id) != (top == "/d") {
				t.Errorf("%s has the ID %x and the creation ID %x, and its source %x", info.Path(), info.ID(), info.CreationID(), id)
			}
		}
	}
}

func TestATransactionMakesAStickyDirectory(t *testing.T) {
	c, ctx := start(t, master.Config{}, 1), t.Context()
	var good, bad gfs.Transaction
	good.MkdirMode("/shared", fs.ModeSticky|0o777)
	must(t, c.Transact(ctx, &good))
	if mode := statOf(t, c.Client, "/shared").Mode(); mode != fs.ModeDir|fs.ModeSticky|0o777 {
		t.Errorf("the mode is %v", mode)
	}
	bad.MkdirMode("/setuid", fs.ModeSetuid|0o777)
	wantError(t, c.Transact(ctx, &bad), fs.ErrInvalid)
}
