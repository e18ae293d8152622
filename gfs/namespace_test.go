package gfs_test

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"sync"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/master"
	"github.com/gfskit/gfskit/internal/rpc/rpctest"
)

func TestErrorsKeepTheirKindAndNameTheirPath(t *testing.T) {
	c, ctx := start(t, master.Config{}, 1), t.Context()
	put(t, c.Client, "/dir/file", nil)
	openErr := func(path string) error {
		_, err := c.Open(ctx, path)
		return err
	}
	for i, test := range []struct {
		err, want error
		names     string
	}{
		{openErr("/absent"), fs.ErrNotExist, "/absent"},
		{openErr("/dir"), gfs.ErrIsDir, "/dir"},
		{openErr("/dir/file/x"), gfs.ErrNotDir, "/dir/file is not"},
		{openErr("relative"), fs.ErrInvalid, "start with /"},
		{openErr("/a/../b"), fs.ErrInvalid, `".."`},
		{openErr("/\xff"), fs.ErrInvalid, "UTF-8"},
		{openErr("/" + strings.Repeat("n", 256)), fs.ErrInvalid, "255"},
		{c.Mkdir(ctx, "/dir"), fs.ErrExist, "/dir"},
		{c.Mkdir(ctx, "/a/b"), fs.ErrNotExist, "/a does not"},
		{c.MkdirAll(ctx, "/dir/file"), fs.ErrExist, "/dir/file"},
		{c.Remove(ctx, "/dir"), gfs.ErrNotEmpty, "/dir"},
		{c.RemoveAll(ctx, "/"), fs.ErrInvalid, "root"},
		{c.Rename(ctx, "/dir/file", "/dir"), fs.ErrExist, "/dir/file /dir"},
		{c.Replace(ctx, "/dir/file", "/dir"), gfs.ErrIsDir, "/dir"},
		{c.Rename(ctx, "/dir", "/dir/inside"), fs.ErrInvalid, "into itself"},
		{c.Mkdir(ctx, "/.trash/x"), fs.ErrPermission, "read-only"},
		{c.SetReplication(ctx, "/dir", 17), fs.ErrInvalid, "16"},
		{c.Undelete(ctx, "/never"), fs.ErrNotExist, "not in the trash"},
	} {
		if !errors.Is(test.err, test.want) || !strings.Contains(test.err.Error(), test.names) {
			t.Errorf("case %d: got %v, want %v naming %q", i, test.err, test.want, test.names)
		}
	}
	if left := paths(t, c.Walk(ctx, "/")); !slices.Equal(left, []string{"/", "/dir", "/dir/file"}) {
		t.Fatalf("failures left %q", left)
	}
}

func TestOfTwoRenamesThatWouldFormACycleOneFails(t *testing.T) {
	c, ctx := start(t, master.Config{}, 1), t.Context()
	for i := range 20 {
		a, b := fmt.Sprintf("/%d/a", i), fmt.Sprintf("/%d/b", i)
		must(t, errors.Join(c.MkdirAll(ctx, a), c.MkdirAll(ctx, b)))
		var errs [2]error
		var wg sync.WaitGroup
		wg.Go(func() { errs[0] = c.Rename(ctx, a, b+"/a") })
		wg.Go(func() { errs[1] = c.Rename(ctx, b, a+"/b") })
		wg.Wait()
		if tree := paths(t, c.Walk(ctx, fmt.Sprint("/", i))); (errs[0] == nil) == (errs[1] == nil) || len(tree) != 3 {
			t.Fatalf("errors %v, tree %q", errs, tree)
		}
	}
}

func TestAwkwardNamesWorkEverywhere(t *testing.T) {
	c, ctx := start(t, master.Config{}, 1), t.Context()
	names := []string{"\x1b[31m", " a b ", "%41", "*", "<b>", "[x", `back\slash`, "line\nbreak", "{a,b}", "é", strings.Repeat("é", 127)}
	slices.Sort(names)
	var want []string
	for _, name := range names {
		path := "/d/" + name
		put(t, c.Client, path, []byte(name))
		must(t, errors.Join(c.Snapshot(ctx, path, "/copy"), c.Remove(ctx, path), c.Undelete(ctx, path), c.Replace(ctx, "/copy", path)))
		want = append(want, path)
	}
	c.Master.Stop()
	c.Master.Start()
	for _, got := range [][]string{paths(t, c.List(ctx, "/d")), paths(t, c.Glob(ctx, "/d/*")), paths(t, c.Walk(ctx, "/d"))[1:]} {
		if !slices.Equal(got, want) {
			t.Fatalf("got %q, want %q", got, want)
		}
	}
	for item, err := range c.Trash(ctx) {
		must(t, err)
		wantFile(t, c.Client, item.Info.Path(), []byte(item.OriginalPath[len("/d/"):]))
	}
}

func TestListingsArePaged(t *testing.T) {
	c, ctx := start(t, master.Config{}, 1), t.Context()
	want := make([]string, 2100)
	var group errgroup.Group
	group.SetLimit(128)
	for i := range want {
		want[i] = fmt.Sprintf("/big/%04d", i)
		group.Go(func() error { return c.MkdirAll(ctx, want[i]+"/sub") })
	}
	must(t, group.Wait())
	entries, err := fs.ReadDir(c.FS(ctx), "big")
	must(t, err)
	if !slices.Equal(paths(t, c.List(ctx, "/big")), want) || !slices.Equal(paths(t, c.Glob(ctx, "/b*/*")), want) ||
		len(paths(t, c.Walk(ctx, "/big"))) != 1+2*len(want) || len(paths(t, c.Glob(ctx, "/**/sub"))) != len(want) || len(entries) != len(want) {
		t.Fatal("a listing is not whole")
	}
	for _, path := range want {
		group.Go(func() error { return c.RemoveAll(ctx, path) })
	}
	must(t, group.Wait())
	var trashed []string
	for item, err := range c.Trash(ctx) {
		must(t, err)
		trashed = append(trashed, item.OriginalPath)
	}
	if slices.Sort(trashed); !slices.Equal(trashed, want) {
		t.Fatalf("the trash lists %d items", len(trashed))
	}
}

func TestGlob(t *testing.T) {
	c := start(t, master.Config{}, 1)
	for _, path := range []string{"/l/a.log", "/l/b.txt", "/l/x/c.log", "/l/x/y/d.log", "/l/*/e"} {
		put(t, c.Client, path, nil)
	}
	for pattern, want := range map[string]string{
		"/l/*.log":         "/l/a.log",
		"gfs:/l/?.t[a-z]t": "/l/b.txt",
		"/l/**/*.log":      "/l/a.log /l/x/c.log /l/x/y/d.log",
		"/*/x/*":           "/l/x/c.log /l/x/y",
		"/l/{a,x/c}.log":   "/l/a.log /l/x/c.log",
		`/l/\*/*`:          "/l/*/e",
		"/l/b.txt":         "/l/b.txt",
		"/":                "/",
		"/absent/*":        "",
		"/l/a.log/*":       "",
	} {
		if got := strings.Join(paths(t, c.Glob(t.Context(), pattern)), " "); got != want {
			t.Errorf("%s matched %q, want %q", pattern, got, want)
		}
	}
	for _, pattern := range []string{"/l/[a", "/" + strings.Repeat("{a,b}", 11)} {
		var last error
		for _, last = range c.Glob(t.Context(), pattern) {
		}
		wantError(t, last, fs.ErrInvalid)
	}
}

func TestRetryAfterALostReplyGetsTheFirstResult(t *testing.T) {
	c, ctx := start(t, master.Config{}, 1), t.Context()
	var link rpctest.Link
	client := c.Connect(gfs.Config{Dial: link.Dial})
	for i, change := range []func() error{
		func() error { return client.Mkdir(ctx, "/a") },
		func() error { return client.Rename(ctx, "/a", "/b") },
		func() error { return client.Snapshot(ctx, "/b", "/c") },
		func() error { return client.Remove(ctx, "/b") },
		func() error { return client.Undelete(ctx, "/b") },
	} {
		link.LoseReply()
		if err := change(); err != nil || link.Losing() {
			t.Fatalf("change %d: error %v; the reply was lost: %v", i, err, !link.Losing())
		}
	}
	if got := paths(t, c.List(ctx, "/")); !slices.Equal(got, []string{"/b", "/c"}) {
		t.Fatalf("got %q", got)
	}
}
