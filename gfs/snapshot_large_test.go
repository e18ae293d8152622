package gfs_test

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/master"
)

// growTree makes a tree that is large enough to be snapshotted in parts, and returns how many directories it has.
func growTree(t *testing.T, c *gfs.Client, top string) (dirs int64) {
	const batches = 12
	for batch := range batches {
		must(t, transact(t, c, func(tx *gfs.Transaction) {
			for i := range gfs.MaxTransactionItems {
				tx.MkdirAll(fmt.Sprintf("%s/%d/%d", top, batch, i))
			}
		}))
	}
	return 1 + batches*(1+gfs.MaxTransactionItems)
}

func TestALargeSnapshotIsOfOneMomentThoughItsSourceIsWrittenTo(t *testing.T) {
	c, ctx := start(t, master.Config{}, 3), t.Context()
	dirs := growTree(t, c.Client, "/tree")
	// One is copied first and the other last. The first is always written to first.
	first, last := open(t, c.Client, "/tree/!"), open(t, c.Client, "/tree/z")
	var stop atomic.Bool
	var writer sync.WaitGroup
	writer.Go(func() {
		for !stop.Load() {
			if err := errors.Join(failure(first.Append(ctx, []byte("x"))), failure(last.Append(ctx, []byte("x")))); err != nil {
				t.Error(err)
				return
			}
		}
	})
	defer writer.Wait()
	defer stop.Store(true)

	var size int64
	for i := range 4 {
		acknowledged, err := last.Wait(ctx, size)
		must(t, err)
		copy := fmt.Sprint("/copy", i)
		must(t, c.Snapshot(ctx, "/tree", copy))
		early, late := get(t, c.Client, copy+"/!"), get(t, c.Client, copy+"/z")
		if size = int64(len(late)); size < acknowledged || len(early) != len(late) && len(early) != len(late)+1 {
			t.Fatalf("the copies have %d and %d bytes, after %d were acknowledged", len(early), len(late), acknowledged)
		}
		wantBytes(t, late, bytes.Repeat([]byte("x"), len(late)))
		if usage, err := c.Usage(ctx, copy); err != nil || usage.Dirs != dirs || usage.Files != 2 {
			t.Fatalf("got %+v, %v", usage, err)
		}
	}
}

func TestALargeSnapshotAnswersToPermissionsAndQuotas(t *testing.T) {
	t.Parallel()
	c, ctx := startTeam(t), t.Context()
	dirs := growTree(t, c.alice, "/alice/tree")
	put(t, c.alice, "/alice/tree/z", noise(1, 10), gfs.Mode(0o600))
	wantError(t, c.bob.Snapshot(ctx, "/alice/tree", "/bob/copy"), fs.ErrPermission)
	must(t, errors.Join(c.alice.Chmod(ctx, "/alice/tree/z", 0o640), c.admin.SetFileQuota(ctx, "/bob", dirs)))
	wantOverQuota(t, c.bob.Snapshot(ctx, "/alice/tree", "/bob/copy"), "/bob would pass")
	must(t, errors.Join(c.admin.SetFileQuota(ctx, "/bob", dirs+1), c.bob.Snapshot(ctx, "/alice/tree", "/bob/copy")))
	wantUsed(t, c.bob, "/bob", 10, dirs+1)

	must(t, c.admin.Chown(ctx, "/bob/copy/7", "eve", "guests"))
	wantError(t, c.bob.Purge(ctx, "/bob/copy"), fs.ErrPermission)
	must(t, errors.Join(c.admin.Purge(ctx, "/bob/copy/7"), c.bob.Purge(ctx, "/bob/copy")))
	wantUsed(t, c.bob, "/bob", 0, 0)
}
