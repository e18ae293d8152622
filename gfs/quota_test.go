package gfs_test

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/gfstest"
	"github.com/gfskit/gfskit/gfs/internal/rig"
	"github.com/gfskit/gfskit/gfs/master"
)

func wantOverQuota(t *testing.T, err error, says string) {
	t.Helper()
	if !errors.Is(err, gfs.ErrQuota) || !strings.Contains(err.Error(), says) {
		t.Fatalf("got %v, want ErrQuota with %q", err, says)
	}
}

func wantUsed(t *testing.T, c *gfs.Client, dir string, bytes, files int64) {
	t.Helper()
	quotas, err := c.Quotas(t.Context(), dir)
	if must(t, err); quotas[0].Path != dir || quotas[0].Bytes != bytes || quotas[0].Files != files {
		t.Fatalf("got %+v, want %d bytes in %d files", quotas, bytes, files)
	}
}

func TestByteQuotaIsExactForEveryWayIn(t *testing.T) {
	t.Parallel()
	cluster := gfstest.Start(t, gfstest.Config{})
	c, ctx := cluster.Client(), t.Context()
	const limit, over = 2*mib + 100*kib, "/team/a would pass its quota of 2148KiB"
	must(t, errors.Join(c.MkdirAll(ctx, "/team/a"), c.SetByteQuota(ctx, "/team/a", limit)))
	wantOverQuota(t, tryPut(t, c, "/team/a/d/f", noise(1, limit+1)), over)
	wantUsed(t, c, "/team/a", 0, 0)
	put(t, c, "/team/a/d/f", noise(1, limit))
	put(t, c, "/team/a/d/f", noise(2, limit), gfs.Overwrite())
	cluster.RestartMaster()
	wantUsed(t, c, "/team/a", limit, 2)

	f, outside := open(t, c, "/team/a/d/f"), open(t, c, "/outside")
	must(t, failure(f.WriteAt([]byte("in place"), limit-8)))
	must(t, failure(outside.Append(ctx, []byte("x"))))
	wantOverQuota(t, failure(f.Append(ctx, []byte("x"))), over)
	wantOverQuota(t, failure(f.WriteAt([]byte("x"), limit)), over)
	wantOverQuota(t, c.Rename(ctx, "/outside", "/team/a/g"), over)
	wantOverQuota(t, c.Snapshot(ctx, "/team/a/d", "/team/a/e"), over)
	must(t, c.Rename(ctx, "/team/a/d/f", "/team/a/f"))

	must(t, errors.Join(c.Remove(ctx, "/team/a/f"), c.Rename(ctx, "/outside", "/team/a/g")))
	wantOverQuota(t, c.Undelete(ctx, "/team/a/f"), over)
	must(t, errors.Join(c.SetByteQuota(ctx, "/team/a", 0), c.Undelete(ctx, "/team/a/f")))
}

func TestConcurrentAppendersStopAtTheQuota(t *testing.T) {
	t.Parallel()
	c, ctx := gfstest.Start(t, gfstest.Config{}).Client(), t.Context()
	const record, records = 32 * kib, 100
	early := open(t, c, "/q/0")
	must(t, failure(early.Append(ctx, noise(0, record)))) // its lease is from before the quota
	must(t, c.SetByteQuota(ctx, "/q", records*record))
	var acknowledged atomic.Int64
	var writers sync.WaitGroup
	for i := range 4 {
		f := early
		if i > 0 {
			f = open(t, c, fmt.Sprint("/q/", i))
		}
		writers.Go(func() {
			for {
				if _, err := f.Append(ctx, noise(1, record)); errors.Is(err, gfs.ErrQuota) {
					return
				} else if err != nil {
					t.Error(err)
					return
				}
				acknowledged.Add(1)
			}
		})
	}
	writers.Wait()
	wantUsed(t, c, "/q", records*record, 4)
	if n := acknowledged.Load(); n >= records || n < records*9/10 { // a retry may have stored a record twice
		t.Fatalf("%d records were acknowledged", n)
	}
}

func TestFileQuotasNestAndCountDirectories(t *testing.T) {
	t.Parallel()
	c, ctx := gfstest.Start(t, gfstest.Config{Chunkservers: 1}).Client(), t.Context()
	must(t, errors.Join(c.MkdirAll(ctx, "/outer/inner"), c.SetFileQuota(ctx, "/outer", 4), c.SetFileQuota(ctx, "/outer/inner", 2)))
	wantOverQuota(t, c.MkdirAll(ctx, "/outer/inner/a/b/c"), "/outer/inner would pass its quota of 2 files")
	put(t, c, "/outer/inner/a/b", nil)
	put(t, c, "/outer/c", nil)
	wantOverQuota(t, failure(c.OpenOrCreate(ctx, "/outer/d")), "/outer would pass its quota of 4 files")
	wantOverQuota(t, c.Rename(ctx, "/outer/c", "/outer/inner/c"), "/outer/inner would")
	must(t, errors.Join(c.Rename(ctx, "/outer/inner/a", "/outer/a"), c.Rename(ctx, "/outer/inner", "/moved")))
	wantUsed(t, c, "/outer", 0, 3)
	wantUsed(t, c, "/moved", 0, 0)
}

func TestPutCountsEvenOnceItsPathIsBlocked(t *testing.T) {
	t.Parallel()
	c, ctx := gfstest.Start(t, gfstest.Config{Chunkservers: 1}).Client(), t.Context()
	must(t, errors.Join(c.Mkdir(ctx, "/q"), c.SetByteQuota(ctx, "/q", 100*kib)))
	w, err := c.Create(ctx, "/q/d/f")
	must(t, err)
	put(t, c, "/q/d", nil)
	_, err = w.Write(noise(1, 2*mib))
	wantOverQuota(t, errors.Join(err, w.Close()), "/q would pass")
}

func TestSnapshotsOfATreeIntoItselfStopAtTheClustersLimit(t *testing.T) {
	t.Parallel()
	r := rig.New(t, master.Config{MaxFiles: 100})
	r.Master.Start()
	c, ctx := r.Connect(gfs.Config{}), t.Context()
	must(t, c.Mkdir(ctx, "/d"))
	for i := range 6 {
		must(t, c.Snapshot(ctx, "/d", fmt.Sprint("/d/", i)))
	}
	wantOverQuota(t, c.Snapshot(ctx, "/d", "/d/more"), "limit of 100 files")
	must(t, errors.Join(c.RemoveAll(ctx, "/d/5"), c.MkdirAll(ctx, strings.Repeat("/e", 36))))
	wantOverQuota(t, c.Mkdir(ctx, "/f"), "empty the trash")
	must(t, c.Undelete(ctx, "/d/5"))
}
