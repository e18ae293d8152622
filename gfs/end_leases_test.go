package gfs_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/master"
	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

func endLeases(t testing.TB, f *gfs.File) int64 {
	t.Helper()
	size, err := f.EndLeases(t.Context())
	must(t, err)
	return size
}

func TestTheCheckRunsOnceForEachLease(t *testing.T) {
	c := start(t, master.Config{}, 3)
	f := open(t, c.Client, "/f")
	var starts []int64
	var verdict error
	add := func(seed uint64, size int) error {
		return failure(f.AppendOnce(t.Context(), noise(seed, size), func(_ context.Context, chunkStart int64) error {
			starts = append(starts, chunkStart)
			return verdict
		}))
	}
	appendOnce(t, f, []byte("under a lease that no check has seen"))
	for seed := range uint64(5) {
		must(t, add(seed, mib/4))
	}
	size := endLeases(t, f)
	verdict = gfs.ErrUnavailable // which would be retried, if it were not the check's
	wantCertain(t, add(5, 10), verdict)
	wantCertain(t, add(5, 10), verdict)
	verdict = nil
	must(t, add(5, 10))
	must(t, add(6, 10))
	if want := []int64{0, mib, mib, mib, mib}; !slices.Equal(starts, want) {
		t.Errorf("the check saw %v, want %v", starts, want)
	}
	if now := endLeases(t, f); size != mib+mib/2 || now != size+20 {
		t.Errorf("the file had %d bytes, and then %d", size, now)
	}
}

func TestNothingThatACheckGuardsIsStoredAfterEndLeases(t *testing.T) {
	c := start(t, master.Config{}, 3)
	fencer, errFenced := open(t, c.Client, "/f"), errors.New("fenced")
	var owner atomic.Int64
	for round := range int64(10) {
		check := func(context.Context, int64) error {
			if owner.Load() != round {
				return errFenced
			}
			return nil
		}
		var writers sync.WaitGroup
		var acknowledged atomic.Int64
		before := endLeases(t, fencer)
		files := []*gfs.File{open(t, c.Client, "/f"), open(t, c.Client, "/f")}
		for writer := range 4 {
			writers.Go(func() {
				for n := 0; ; n++ {
					record := fmt.Appendf(nil, "<%d %d %d>", round, writer, n)
					if _, err := files[writer%2].AppendOnce(t.Context(), record, check); err != nil {
						if !errors.Is(err, errFenced) || errors.Is(err, gfs.ErrUnknownOutcome) {
							t.Error(err)
						}
						return
					}
					acknowledged.Add(int64(len(record)))
				}
			})
		}
		if round%2 == 0 { // in the other rounds, the fence races with the first lease
			must(t, failure(fencer.Wait(t.Context(), before+100)))
		}
		owner.Add(1)
		fenced := endLeases(t, fencer)
		writers.Wait()
		if after := endLeases(t, fencer); after != fenced || fenced != before+acknowledged.Load() {
			t.Fatalf("%d bytes were acknowledged after %d; the fence was at %d, and the end is at %d", acknowledged.Load(), before, fenced, after)
		}
	}
}

func TestEndLeasesShowsAllWritesAndLetsWritersGoOn(t *testing.T) {
	c := start(t, master.Config{}, 3)
	f, writer := open(t, c.Client, "/f"), open(t, c.Client, "/f")
	if size := endLeases(t, f); size != 0 {
		t.Fatalf("an empty file has %d bytes", size)
	}
	got := make([]byte, 3)
	must(t, failure(writer.WriteAt([]byte("end"), mib)))
	must(t, failure(f.ReadAt(got, 0))) // a hole, which f now has cached
	must(t, failure(writer.WriteAt([]byte("new"), 0)))
	c.Chunkservers[0].Stop()
	size := endLeases(t, f)
	must(t, failure(f.ReadAt(got, 0)))
	if size != mib+3 || string(got) != "new" {
		t.Fatalf("the file has %d bytes, and starts with %q", size, got)
	}
	c.append(writer, "more")
	makeFinal(t, c.Client, "/f")
	if size := endLeases(t, f); size != mib+7 {
		t.Fatalf("the final file has %d bytes", size)
	}
	must(t, c.Purge(t.Context(), "/f"))
	wantError(t, failure(f.EndLeases(t.Context())), fs.ErrNotExist)
}

func TestEndLeasesTakesAQuorum(t *testing.T) {
	c := start(t, master.Config{}, 3)
	f := open(t, c.Connect(gfs.Config{Timeout: 200 * time.Millisecond}), "/f")
	appendOnce(t, open(t, c.Client, "/f"), []byte("one "))
	c.Chunkservers[0].Stop()
	c.Chunkservers[1].Stop()
	c.Master.Stop() // so that no primary can vouch for its lease
	c.Master.Start()
	wantError(t, failure(f.EndLeases(t.Context())), gfs.ErrUnavailable)
}

func TestEndingALeaseByVersionLeavesALaterOneAlone(t *testing.T) {
	c, ctx := start(t, master.Config{}, 3), t.Context()
	pool := rpc.NewPool(nil, nil)
	defer pool.Close()
	api, f := gfsv1.NewMasterServiceClient(pool.Control(c.Master.Listen)), open(t, c.Client, "/f")
	info, err := c.Stat(ctx, "/f")
	must(t, err)
	version := func() uint64 {
		lease, err := api.Lease(ctx, &gfsv1.LeaseRequest{File: info.ID(), Append: true})
		must(t, err)
		return lease.GetChunk().GetVersion()
	}
	c.append(f, "one ")
	first := version()
	var later []uint64
	for range 2 {
		ended, err := api.EndLeases(ctx, &gfsv1.EndLeasesRequest{File: info.ID(), Version: first})
		must(t, err)
		if ended.GetSize() != 4 {
			t.Errorf("the lease is said to have written up to byte %d", ended.GetSize())
		}
		c.append(f, "more")
		later = append(later, version())
	}
	if later[0] == first || later[1] != later[0] {
		t.Errorf("after %x came the leases %x", first, later)
	}
	for _, index := range []int64{-1, 1} {
		wantError(t, failure(api.EndLeases(ctx, &gfsv1.EndLeasesRequest{File: info.ID(), Version: first, Index: index})), fs.ErrInvalid)
	}
}

func TestNoFollowerAnswersACallThatIsForTheLeader(t *testing.T) {
	g := startGroup(t, master.Config{}, 1)
	shadow := g.join(g.Master, true)
	put(t, g.Client, "/f", nil)
	stale := g.pinned(shadow, true)
	eventually(t, "the shadow answers", func() bool { return failure(stale.Stat(t.Context(), "/f")) == nil })
	g.Master.Stop()
	stale = g.Connect(gfs.Config{Masters: []string{shadow.Listen}, StaleReads: true, Timeout: 300 * time.Millisecond})
	must(t, failure(stale.Stat(t.Context(), "/f")))
	wantError(t, failure(stale.Stat(rpc.FromLeader(t.Context()), "/f")), gfs.ErrUnavailable)
}
