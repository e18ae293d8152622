package gfs_test

import (
	"context"
	"io/fs"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/master"
)

func (c *cluster) trash() (items []gfs.TrashItem) {
	for item, err := range c.Trash(c.t.Context()) {
		must(c.t, err)
		items = append(items, item)
	}
	return items
}

func TestTrashCanBeReadUndeletedAndPurged(t *testing.T) {
	c, ctx := start(t, master.Config{DeadAfter: brisk}, 1), t.Context()
	put(t, c.Client, "/d/f", []byte("old"))
	must(t, c.Remove(ctx, "/d/f"))
	put(t, c.Client, "/d/f", []byte("new"))
	must(t, c.RemoveAll(ctx, "/d"))

	must(t, c.Undelete(ctx, "/d/f"))
	wantFile(t, c.Client, "/d/f", []byte("new"))
	wantError(t, c.Undelete(ctx, "/d/f"), fs.ErrExist)

	for _, item := range c.trash() {
		if !item.Info.IsDir() {
			wantFile(t, c.Client, item.Info.Path(), []byte("old"))
			must(t, c.Remove(ctx, item.Info.Path()))
		}
	}
	c.awaitStored(1)
	must(t, c.RemoveAll(ctx, "/d"))
	must(t, c.RemoveAll(ctx, "/.trash"))
	c.awaitStored(0)
	if status := c.status(); status.Files != 0 || status.Chunks != 0 || len(c.trash()) > 0 {
		t.Fatalf("left: %+v", status)
	}
}

func TestRetentionIsInherited(t *testing.T) {
	c, ctx := start(t, master.Config{DeadAfter: brisk, TrashRetention: time.Millisecond}, 1), t.Context()
	put(t, c.Client, "/precious/deep/f", []byte("kept"))
	put(t, c.Client, "/scratch/f", []byte("lost"))
	must(t, c.SetRetention(ctx, "/precious", time.Hour))
	must(t, c.Remove(ctx, "/precious/deep/f"))
	must(t, c.Remove(ctx, "/scratch/f"))
	c.awaitStored(1)
	if items := c.trash(); len(items) != 1 || items[0].OriginalPath != "/precious/deep/f" || items[0].Expires.Sub(items[0].Deleted) != time.Hour {
		t.Fatalf("the trash holds %+v", items)
	}
}

func TestWhatIsSetOnTheRootIsInheritedToo(t *testing.T) {
	c, ctx := start(t, master.Config{Replication: 1}, 2), t.Context()
	must(t, c.SetRetention(ctx, "/", time.Hour))
	must(t, c.SetReplication(ctx, "/", 2))
	put(t, c.Client, "/d/f", []byte("twice"))
	info, err := c.Stat(ctx, "/d/f")
	must(t, err)
	if info.Replication() != 2 || info.Retention() != time.Hour {
		t.Errorf("replication %d, retention %v", info.Replication(), info.Retention())
	}
	c.awaitStored(2)
}

func TestProducerLearnsThatItsFileWasDeleted(t *testing.T) {
	c := start(t, master.Config{}, 3)
	f := open(t, c.Client, "/d/q")
	c.append(f, "one")
	must(t, c.RemoveAll(t.Context(), "/d"))
	_, err := f.Append(t.Context(), []byte("lost"))
	wantError(t, err, fs.ErrNotExist)
	must(t, c.Undelete(t.Context(), "/d"))
	c.append(f, "two")
	wantFile(t, c.Client, "/d/q", []byte("onetwo"))
}

func TestOnlyASilentWritersFileIsDiscarded(t *testing.T) {
	c := start(t, master.Config{DeadAfter: brisk}, 1)
	patient, err := c.Create(t.Context(), "/patient")
	must(t, err)
	ctx, die := context.WithCancel(t.Context())
	dead, err := c.Create(ctx, "/dead")
	must(t, err)
	for _, w := range []*gfs.Writer{patient, dead} {
		_, err := w.Write(noise(1, mib))
		must(t, err)
	}
	c.awaitStored(2)
	die()
	c.awaitStored(1)
	must(t, patient.Close())
	wantFile(t, c.Client, "/patient", noise(1, mib))
}

func TestTreeIsKeptForTheLongestRetentionInIt(t *testing.T) {
	c, ctx := start(t, master.Config{DeadAfter: brisk, TrashRetention: time.Millisecond}, 1), t.Context()
	put(t, c.Client, "/project/archive/f", []byte("precious"))
	put(t, c.Client, "/later/f", nil)
	must(t, c.SetRetention(ctx, "/project/archive", time.Hour))
	must(t, c.RemoveAll(ctx, "/project"))
	must(t, c.RemoveAll(ctx, "/later"))
	eventually(t, "one item has expired", func() bool { return len(paths(t, c.List(ctx, "/.trash"))) < 2 })
	must(t, c.Undelete(ctx, "/project/archive/f"))
}

func TestProducerLearnsThatItsFileWasReplaced(t *testing.T) {
	c := start(t, master.Config{}, 1)
	for _, replace := range []func(){
		func() { put(t, c.Client, "/queue", nil, gfs.Overwrite()) },
		func() { put(t, c.Client, "/new", nil); must(t, c.Replace(t.Context(), "/new", "/queue")) },
	} {
		f := open(t, c.Client, "/queue")
		c.append(f, "before")
		replace()
		_, err := f.Append(t.Context(), []byte("after"))
		wantError(t, err, fs.ErrNotExist)
	}
}
