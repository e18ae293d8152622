package gfs_test

import (
	"context"
	"errors"
	"io/fs"
	"path"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/master"
)

// startSeries creates a file if need be, and makes it the open file of its directory.
func startSeries(t testing.TB, c *gfs.Client, file string) *gfs.File {
	t.Helper()
	f := open(t, c, file)
	var tx gfs.Transaction
	tx.SetAttribute(path.Dir(file), gfs.OpenFileAttribute, path.Base(file))
	must(t, c.Transact(t.Context(), &tx))
	return f
}

func continueSeries(ctx context.Context, c *gfs.Client, file string) error {
	var tx gfs.Transaction
	tx.Continue(file)
	return c.Transact(ctx, &tx)
}

func TestOneOfManyContinuesASeries(t *testing.T) {
	c, ctx := start(t, master.Config{}, 3), t.Context()
	f := startSeries(t, c.Client, "/log/09.seg")
	appendOnce(t, f, []byte("kept"))
	must(t, c.SetReplication(ctx, "/log/09.seg", 2))
	followed := make(chan error, 1)
	go func() { followed <- failure(f.Wait(ctx, 4)) }()

	errs := make([]error, 8)
	var racers sync.WaitGroup
	for i := range errs {
		racers.Go(func() {
			var tx gfs.Transaction
			tx.SetAttribute("/log/09.seg", "old", "yes")
			tx.Continue("/log/09.seg")
			tx.SetAttribute("/log/10.seg", "new", "yes")
			errs[i] = c.Transact(ctx, &tx)
		})
	}
	racers.Wait()
	if errs = slices.DeleteFunc(errs, func(err error) bool { return errors.Is(err, gfs.ErrCondition) }); len(errs) != 1 || errs[0] != nil {
		t.Fatalf("but for those who lost, the racers got %v", errs)
	}
	wantError(t, <-followed, gfs.ErrFinal)
	wantCertain(t, failure(f.AppendOnce(ctx, []byte("late"), nil)), gfs.ErrFinal)
	wantFile(t, c.Client, "/log/09.seg", []byte("kept"))
	next := statOf(t, c.Client, "/log/10.seg")
	if got := next.Attributes(); next.Final() || next.Size() != 0 || next.Replication() != 2 || len(got) != 1 || got["new"] != "yes" {
		t.Errorf("the next file has final=%t, %d bytes, replication %d and %v", next.Final(), next.Size(), next.Replication(), got)
	}
	if name := statOf(t, c.Client, "/log").Attributes()[gfs.OpenFileAttribute]; name != "10.seg" {
		t.Errorf("the open file is %q", name)
	}

	must(t, c.Purge(ctx, "/log/09.seg"))
	wantError(t, continueSeries(ctx, c.Client, "/log/09.seg"), gfs.ErrCondition)
	makeFinal(t, c.Client, "/log/10.seg")
	must(t, continueSeries(ctx, c.Client, "/log/10.seg"))
}

func TestContinueNamesWhatIsWrong(t *testing.T) {
	c, ctx := start(t, master.Config{}, 1), t.Context()
	put(t, c.Client, "/plain/0", nil)
	startSeries(t, c.Client, "/word/first")
	startSeries(t, c.Client, "/taken/0")
	put(t, c.Client, "/taken/1", nil)
	longest := "/long/9" + strings.Repeat("x", 254)
	startSeries(t, c.Client, longest)
	startSeries(t, c.Client, "/dir/0")
	must(t, c.Remove(ctx, "/dir/0"))
	must(t, c.Mkdir(ctx, "/dir/0"))
	for file, want := range map[string]error{
		"/plain/0": gfs.ErrCondition, "/absent/0": fs.ErrNotExist, "/word/first": fs.ErrInvalid, "/taken/0": fs.ErrExist,
		longest: fs.ErrInvalid, "/dir/0": gfs.ErrIsDir, "/": gfs.ErrCondition, "relative": fs.ErrInvalid,
	} {
		wantError(t, continueSeries(ctx, c.Client, file), want)
		if info, err := c.Stat(ctx, file); err == nil && info.Final() {
			t.Errorf("%s became final", file)
		}
	}
}

func TestContinueTakesAFileOfAQuotaAndNoBytes(t *testing.T) {
	c, ctx := start(t, master.Config{}, 1), t.Context()
	appendOnce(t, startSeries(t, c.Client, "/log/0"), noise(1, 100))
	must(t, c.SetByteQuota(ctx, "/log", 50))
	must(t, c.SetFileQuota(ctx, "/log", 2))
	must(t, continueSeries(ctx, c.Client, "/log/0"))
	wantError(t, continueSeries(ctx, c.Client, "/log/1"), gfs.ErrQuota)

	var tx gfs.Transaction
	tx.Continue("/log/1")
	tx.Purge("/log/0")
	must(t, c.Transact(ctx, &tx))
}

func TestTheOpenFileOfASeriesTakesOnlyAppendOnce(t *testing.T) {
	c, ctx := start(t, master.Config{}, 3), t.Context()
	early := open(t, c.Client, "/log/0")
	c.append(early, "plain ") // under a lease that it keeps
	f := startSeries(t, c.Client, "/log/0")
	refused := func(f *gfs.File, size int64) {
		t.Helper()
		err := failure(f.Append(ctx, []byte("x")))
		denied(t, err, failure(f.WriteAt([]byte("x"), 0)), failure(f.Extend([]byte("x"), size)))
		if err == nil || !strings.Contains(err.Error(), "open file of a series") {
			t.Errorf("the refusal does not say why: %v", err)
		}
	}
	refused(early, 6)
	appendOnce(t, f, []byte("once"))
	refused(f, 10) // while that lease is in force
	if size, err := early.Wait(ctx, 6); size != 10 || err != nil {
		t.Errorf("followed to %d, %v", size, err)
	}
	c.append(open(t, c.Client, "/log/other"), "any other file")
	wantFile(t, c.Client, "/log/0", []byte("plain once"))
}

func TestWhoMayWriteToTheOpenFileMayContinueTheSeries(t *testing.T) {
	t.Parallel()
	c, ctx := startTeam(t), t.Context()
	startSeries(t, c.alice, "/alice/log/0")
	must(t, c.alice.Chmod(ctx, "/alice/log/0", 0o664))
	denied(t, continueSeries(ctx, c.eve, "/alice/log/0"))
	must(t, continueSeries(ctx, c.bob, "/alice/log/0"))
	if next := statOf(t, c.bob, "/alice/log/1"); next.Owner() != "alice" || next.Group() != "staff" || next.Mode() != 0o664 {
		t.Errorf("the next file is %s:%s, with mode %v", next.Owner(), next.Group(), next.Mode())
	}
	denied(t, c.bob.Remove(ctx, "/alice/log/0"))

	bobs, eves := open(t, c.bob, "/alice/log/1"), open(t, c.eve, "/alice/log/1")
	appendOnce(t, bobs, []byte("bob"))
	wantCertain(t, failure(eves.AppendOnce(ctx, []byte("eve"), nil)), fs.ErrPermission)
	denied(t, failure(eves.EndLeases(ctx)))
	must(t, c.alice.Chmod(ctx, "/alice/log/1", 0o620))
	if size := endLeases(t, bobs); size != 3 {
		t.Errorf("the file has %d bytes", size)
	}
	appendOnce(t, bobs, []byte("with no right to read"))
}
