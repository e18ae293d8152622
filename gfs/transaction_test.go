package gfs_test

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/master"
)

func transact(t *testing.T, c *gfs.Client, build func(*gfs.Transaction)) error {
	var tx gfs.Transaction
	build(&tx)
	return c.Transact(t.Context(), &tx)
}

func statOf(t *testing.T, c *gfs.Client, path string) *gfs.FileInfo {
	t.Helper()
	info, err := c.Stat(t.Context(), path)
	must(t, err)
	return info
}

func wantPaths(t *testing.T, c *gfs.Client, top, want string) {
	t.Helper()
	if got := strings.Join(paths(t, c.Walk(t.Context(), top)), " "); got != want {
		t.Fatalf("got %s, want %s", got, want)
	}
}

func TestOneOfManyRivalsWinsAndTheOthersChangeNothing(t *testing.T) {
	c := start(t, master.Config{}, 1)
	must(t, c.Mkdir(t.Context(), "/d"))
	errs := make([]error, 8)
	var rivals sync.WaitGroup
	for i := range errs {
		w, err := c.Create(t.Context(), fmt.Sprint("/d/", i))
		must(t, err)
		defer w.Abort()
		must(t, failure(w.Write(noise(uint64(i), kib))))
		rivals.Go(func() {
			errs[i] = transact(t, c.Client, func(tx *gfs.Transaction) {
				tx.IfAttribute("/d", "winner", "")
				tx.Commit(w)
				tx.MakeFinal(fmt.Sprint("/d/", i))
				tx.SetAttribute("/d", "winner", fmt.Sprint(i))
			})
		})
	}
	rivals.Wait()
	winner := slices.Index(errs, nil)
	for i, err := range errs {
		if i != winner {
			wantError(t, err, gfs.ErrCondition)
		}
	}
	wantPaths(t, c.Client, "/d", fmt.Sprint("/d /d/", winner))
	wantFile(t, c.Client, fmt.Sprint("/d/", winner), noise(uint64(winner), kib))
}

func TestAFailedTransactionNamesItsStepAndLeavesItsWriterOpen(t *testing.T) {
	c := start(t, master.Config{}, 1)
	w, err := c.Create(t.Context(), "/new/f")
	must(t, err)
	must(t, failure(w.Write([]byte("first"))))
	err = transact(t, c.Client, func(tx *gfs.Transaction) {
		tx.Commit(w)
		tx.Rename("/absent", "/b")
	})
	if wantError(t, err, fs.ErrNotExist); !strings.Contains(err.Error(), "step 2: rename /absent to /b") {
		t.Errorf("the error does not name the step: %v", err)
	}
	wantPaths(t, c.Client, "/", "/")
	must(t, failure(w.Write([]byte(" second"))))
	must(t, transact(t, c.Client, func(tx *gfs.Transaction) { tx.Commit(w) }))
	wantFile(t, c.Client, "/new/f", []byte("first second"))
}

func TestAFinalFileKeepsJustWhatWasWrittenAndEndsItsFollowers(t *testing.T) {
	c, ctx := start(t, master.Config{}, 3), t.Context()
	busy, idle := open(t, c.Client, "/busy"), open(t, c.Client, "/idle")
	var all sync.WaitGroup
	var followed, acknowledged [4]int64
	for i, f := range []*gfs.File{busy, idle} {
		all.Go(func() {
			size, err := f.Wait(ctx, 0)
			for ; err == nil; size, err = f.Wait(ctx, size) {
				followed[i] = size
			}
			if !errors.Is(err, gfs.ErrFinal) {
				t.Errorf("a follower ended with %v", err)
			}
		})
	}
	for i := range acknowledged {
		f := open(t, c.Client, "/busy")
		all.Go(func() {
			offset, err := f.Append(ctx, []byte("x"))
			for ; err == nil; offset, err = f.Append(ctx, []byte("x")) {
				acknowledged[i] = offset + 1
			}
			if !errors.Is(err, gfs.ErrFinal) {
				t.Errorf("an appender ended with %v", err)
			}
		})
	}
	must(t, failure(busy.Wait(ctx, 20)))
	must(t, transact(t, c.Client, func(tx *gfs.Transaction) {
		tx.MakeFinal("/busy")
		tx.MakeFinal("/idle")
	}))
	size := statOf(t, c.Client, "/busy").Size()
	all.Wait()
	if after := statOf(t, c.Client, "/busy").Size(); after != size || followed[0] != size || slices.Max(acknowledged[:]) > size {
		t.Fatalf("final at %d bytes, and then %d; followed to %d, and acknowledged to %v", size, after, followed[0], acknowledged)
	}
	wantError(t, failure(busy.WriteAt([]byte("y"), 0)), gfs.ErrFinal)
	wantError(t, failure(busy.Extend([]byte("y"), size)), gfs.ErrFinal)
	wantError(t, failure(idle.Append(ctx, []byte("y"))), gfs.ErrFinal)
}

func TestSupersedeKeepsWhatWasSetOnTheOldDirectory(t *testing.T) {
	c, ctx := start(t, master.Config{}, 2), t.Context()
	put(t, c.Client, "/out/old", noise(1, 90))
	must(t, errors.Join(c.SetReplication(ctx, "/out", 1), c.SetRetention(ctx, "/out", time.Hour), c.SetByteQuota(ctx, "/out", 100), c.Chmod(ctx, "/out", 0o750)))
	publish := func(tx *gfs.Transaction) { tx.Supersede("/staged", "/out") }

	// The bytes are under a lease, so the master has yet to count them.
	must(t, failure(open(t, c.Client, "/staged/new").Append(ctx, noise(2, 101))))
	wantOverQuota(t, transact(t, c.Client, publish), "/out would pass its quota")
	wantPaths(t, c.Client, "/out", "/out /out/old")

	must(t, c.Remove(ctx, "/staged/new"))
	f := open(t, c.Client, "/staged/new")
	must(t, failure(f.Append(ctx, noise(2, 100))))
	must(t, transact(t, c.Client, publish))
	wantOverQuota(t, failure(f.Append(ctx, []byte("x"))), "/out would pass its quota")
	wantUsed(t, c.Client, "/out", 100, 1)
	if info := statOf(t, c.Client, "/out"); info.Replication() != 1 || info.Retention() != time.Hour || info.Mode().Perm() != 0o750 {
		t.Fatalf("replication %d, retention %v, mode %v", info.Replication(), info.Retention(), info.Mode())
	}
}

func TestAQuotaJudgesTheEndOfATransaction(t *testing.T) {
	c, ctx := start(t, master.Config{}, 1), t.Context()
	put(t, c.Client, "/table/z/old", noise(1, 100))
	must(t, c.SetByteQuota(ctx, "/table", 100))
	put(t, c.Client, "/staged/a/new", noise(2, 60))
	put(t, c.Client, "/staged/z/new", noise(3, 40))
	wantOverQuota(t, transact(t, c.Client, func(tx *gfs.Transaction) { tx.Merge("/staged", "/table", gfs.ReplaceFiles) }), "/table would pass")
	must(t, transact(t, c.Client, func(tx *gfs.Transaction) { tx.Merge("/staged", "/table", gfs.ReplaceLeaves) }))
	wantPaths(t, c.Client, "/", "/ /table /table/a /table/a/new /table/z /table/z/new")
	wantUsed(t, c.Client, "/table", 100, 4)
}

func TestATransactionTakesThePermissionsOfItsSteps(t *testing.T) {
	t.Parallel()
	c, ctx := startTeam(t), t.Context()
	for _, path := range []string{"/alice/d/f", "/alice/private/f", "/bob/staged/d/g", "/bob/public"} {
		put(t, map[byte]*gfs.Client{'a': c.alice, 'b': c.bob}[path[1]], path, nil)
	}
	must(t, errors.Join(c.alice.Chmod(ctx, "/alice/private", 0o700), c.alice.Chmod(ctx, "/alice", 0o775), c.admin.MkdirAllMode(ctx, "/tmp", fs.ModeSticky|0o777)))
	put(t, c.alice, "/alice/secret", nil, gfs.Mode(0o600))
	before := strings.Join(paths(t, c.admin.Walk(ctx, "/")), " ")
	for i, step := range []func(*gfs.Transaction){
		func(tx *gfs.Transaction) { tx.IfAbsent("/alice/private/g") },
		func(tx *gfs.Transaction) { tx.SetAttribute("/alice/d/f", "a", "b") },
		func(tx *gfs.Transaction) { tx.SetAttribute("/tmp", "a", "b") },
		func(tx *gfs.Transaction) { tx.MakeFinal("/alice/d/f") },
		func(tx *gfs.Transaction) { tx.RemoveAll("/alice/d") },
		func(tx *gfs.Transaction) { tx.Supersede("/alice/secret", "/bob/public") },
		func(tx *gfs.Transaction) { tx.Merge("/bob/staged", "/alice", gfs.ReplaceNothing) },
		func(tx *gfs.Transaction) { tx.Merge("/bob/staged", "/alice", gfs.ReplaceLeaves) },
		func(tx *gfs.Transaction) { tx.Merge("/alice/private", "/bob", gfs.ReplaceNothing) },
	} {
		err := transact(t, c.bob, func(tx *gfs.Transaction) {
			tx.Mkdir("/bob/first")
			step(tx)
		})
		if !errors.Is(err, fs.ErrPermission) {
			t.Errorf("case %d: got %v, want a refusal", i, err)
		}
	}
	wantPaths(t, c.admin, "/", before)

	must(t, c.alice.Chmod(ctx, "/alice/d", 0o775))
	must(t, transact(t, c.bob, func(tx *gfs.Transaction) {
		tx.Merge("/bob/staged", "/alice", gfs.ReplaceNothing)
		tx.SetAttribute("/alice/d", "by", "bob")
	}))
	wantPaths(t, c.bob, "/alice/d", "/alice/d /alice/d/f /alice/d/g")
}

func TestTransactionsAndAttributesHaveLimits(t *testing.T) {
	c := start(t, master.Config{}, 1)
	repeat := func(n int, value string) error {
		return transact(t, c.Client, func(tx *gfs.Transaction) {
			for range n {
				tx.SetAttribute("/", "a", value)
			}
		})
	}
	must(t, repeat(gfs.MaxTransactionItems, "x"))
	must(t, repeat(1, strings.Repeat("x", 4095)))
	for _, err := range []error{repeat(gfs.MaxTransactionItems+1, "x"), repeat(1, strings.Repeat("x", 4096)), repeat(300, strings.Repeat("x", 4000)), repeat(1, strings.Repeat("x", 20*mib))} {
		wantError(t, err, gfs.ErrTooLarge)
	}
	wantError(t, repeat(1, "\xff"), fs.ErrInvalid)
	must(t, repeat(1, ""))

	set := func(name string) error {
		return transact(t, c.Client, func(tx *gfs.Transaction) { tx.SetAttribute("/", name, "v") })
	}
	wantError(t, set(""), fs.ErrInvalid)
	wantError(t, set(strings.Repeat("n", 256)), fs.ErrInvalid)
	want := map[string]string{}
	for i := range 32 {
		name := strings.Repeat("n", 1+i/31*252) + fmt.Sprint(i)
		must(t, set(name))
		want[name] = "v"
	}
	wantError(t, set("one more"), gfs.ErrTooLarge)
	if got := statOf(t, c.Client, "/").Attributes(); !maps.Equal(got, want) {
		t.Fatalf("got %v", got)
	}
}

func TestShadowsSnapshotsTheTrashAndBackupsKeepAttributesAndFinality(t *testing.T) {
	g, ctx := startGroup(t, master.Config{}, 1), t.Context()
	shadow := g.join(g.Master, true)
	put(t, g.Client, "/f", []byte("kept"))
	must(t, transact(t, g.Client, func(tx *gfs.Transaction) {
		tx.SetAttribute("/f", "color", "blue")
		tx.MakeFinal("/f")
	}))
	must(t, errors.Join(g.Snapshot(ctx, "/f", "/copy"), g.Remove(ctx, "/f")))
	kept := func(c *gfs.Client, path string) bool {
		info, err := c.Stat(ctx, path)
		return err == nil && info.Final() && maps.Equal(info.Attributes(), map[string]string{"color": "blue"})
	}
	stale := g.pinned(shadow, true)
	eventually(t, "the shadow has them", func() bool { return kept(stale, "/copy") })

	restored := g.restore()
	shadow.Stop()
	g.Master.Stop()
	g.Master.Dir = restored
	g.Master.Start()
	client := g.Connect(gfs.Config{Masters: []string{g.Master.Listen}})
	must(t, client.Undelete(ctx, "/f"))
	if !kept(client, "/f") || !kept(client, "/copy") {
		t.Fatal("the backup has lost them")
	}
}
