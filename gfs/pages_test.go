package gfs_test

import (
	"fmt"
	"io"
	"io/fs"
	"iter"
	"slices"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/master"
)

// overAPage is more entries than the master sends at once.
const overAPage = 1100

func (c *cluster) fillDir(dir string) {
	c.t.Helper()
	var group errgroup.Group
	group.SetLimit(128)
	for i := range overAPage {
		group.Go(func() error { return c.MkdirAll(c.t.Context(), fmt.Sprintf("%s/part-%05d", dir, i)) })
	}
	must(c.t, group.Wait())
}

// disturbed calls disturb once, when the listing has yielded its first entry.
func disturbed(listing iter.Seq2[*gfs.FileInfo, error], disturb func()) iter.Seq2[*gfs.FileInfo, error] {
	done := false
	return func(yield func(*gfs.FileInfo, error) bool) {
		for info, err := range listing {
			if !done {
				done = true
				disturb()
			}
			if !yield(info, err) {
				return
			}
		}
	}
}

func TestListingFailsIfADirectoryIsDisplacedBetweenPages(t *testing.T) {
	c := start(t, master.Config{}, 0)
	ctx, other := t.Context(), c.Connect(gfs.Config{})
	c.fillDir("/model/o")
	replace := func(dir string) func() {
		return func() {
			must(t, c.Snapshot(ctx, "/model"+dir, "/next"))
			must(t, c.Replace(ctx, "/next", "/t"+dir))
		}
	}
	remove := func() { must(t, other.RemoveAll(ctx, "/t/o")) }
	for _, test := range []struct {
		name    string
		listing iter.Seq2[*gfs.FileInfo, error]
		disturb func()
		want    error
	}{
		{"List, replaced", c.List(ctx, "/t/o"), replace("/o"), gfs.ErrChanged},
		{"List, parent replaced", c.List(ctx, "/t/o"), replace(""), gfs.ErrChanged},
		{"Walk, replaced", c.Walk(ctx, "/t"), replace("/o"), gfs.ErrChanged},
		{"Walk, removed", c.Walk(ctx, "/t"), remove, gfs.ErrChanged},
		{"Glob, replaced", c.Glob(ctx, "/t/o/part-*"), replace("/o"), gfs.ErrChanged},
		{"Glob, removed", c.Glob(ctx, "/t/*/part-*"), remove, gfs.ErrChanged},
		{"Glob, its root removed", c.Glob(ctx, "/t/o/part-*"), remove, fs.ErrNotExist},
		{"Walk, pruned by its caller", c.Walk(ctx, "/t"), func() { must(t, c.RemoveAll(ctx, "/t/o")) }, nil},
		{"Walk, a neighbour added", c.Walk(ctx, "/t"), func() { must(t, other.Mkdir(ctx, "/t/o/new")) }, nil},
	} {
		must(t, c.Snapshot(ctx, "/model", "/t"))
		err := lastError(disturbed(test.listing, test.disturb))
		t.Run(test.name, func(t *testing.T) { wantError(t, err, test.want) })
		must(t, c.Purge(ctx, "/t"))
	}

	must(t, c.Snapshot(ctx, "/model", "/t"))
	dir, err := c.FS(ctx).Open("t/o")
	must(t, err)
	must(t, failure(dir.(fs.ReadDirFile).ReadDir(1)))
	replace("/o")()
	wantError(t, failure(dir.(fs.ReadDirFile).ReadDir(-1)), gfs.ErrChanged)
}

func TestCollectGivesOneVersion(t *testing.T) {
	c := start(t, master.Config{}, 0)
	ctx := t.Context()
	c.fillDir("/t/m")
	must(t, c.Mkdir(ctx, "/t/z"))
	wantCurrent := func(listing iter.Seq2[*gfs.FileInfo, error]) {
		t.Helper()
		got, err := gfs.Collect(listing)
		must(t, err)
		var want []*gfs.FileInfo
		for info, err := range c.Walk(ctx, "/t") {
			must(t, err)
			want = append(want, info)
		}
		if !slices.EqualFunc(got, want, func(a, b *gfs.FileInfo) bool { return a.ID() == b.ID() }) {
			t.Fatalf("got %d entries that are not the tree's %d", len(got), len(want))
		}
	}
	// A single pass would miss what moves from ahead of it to behind it.
	wantCurrent(disturbed(c.Walk(ctx, "/t"), func() { must(t, c.Rename(ctx, "/t/z", "/t/a")) }))
	wantCurrent(disturbed(c.Walk(ctx, "/t"), func() {
		must(t, c.Snapshot(ctx, "/t", "/next"))
		must(t, c.Replace(ctx, "/next", "/t"))
	}))

	passes := 0
	beforeEach := func(change func() error) iter.Seq2[*gfs.FileInfo, error] {
		return func(yield func(*gfs.FileInfo, error) bool) {
			passes++
			must(t, change())
			c.Walk(ctx, "/t")(yield)
		}
	}
	wantCurrent(beforeEach(func() error { return c.Mkdir(ctx, fmt.Sprint("/t/new", passes)) }))
	shrinking := beforeEach(func() error { return c.Remove(ctx, fmt.Sprintf("/t/m/part-%05d", passes)) })
	wantError(t, failure(gfs.Collect(shrinking)), gfs.ErrChanged)
}

func TestOpenInfoFollowsTheFile(t *testing.T) {
	c := start(t, master.Config{}, 1)
	ctx := t.Context()
	put(t, c.Client, "/f", []byte("old"))
	info, err := c.Stat(ctx, "/f")
	must(t, err)
	must(t, c.CheckInPlace(ctx, info))
	put(t, c.Client, "/f", []byte("new"), gfs.Overwrite())
	wantError(t, c.CheckInPlace(ctx, info), gfs.ErrChanged)
	read := func() ([]byte, error) {
		f, err := c.OpenInfo(ctx, info)
		must(t, err)
		defer f.Close()
		return io.ReadAll(f)
	}
	data, err := read()
	must(t, err)
	wantBytes(t, data, []byte("old"))
	must(t, c.RemoveAll(ctx, "/.trash"))
	wantError(t, failure(read()), fs.ErrNotExist)
}
