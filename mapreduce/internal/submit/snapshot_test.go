package submit

import (
	"errors"
	"testing"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/gfstest"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
)

func TestSnapshotOfAFileThatHadTheNameForAMomentIsFound(t *testing.T) {
	client, ctx := gfstest.Start(t, gfstest.Config{Chunkservers: 1}).Client(), t.Context()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	for _, name := range []string{"/in/a", "/in/b", "/other/a", "/other/b"} {
		w, err := client.Create(ctx, name)
		must(err)
		must(w.Close())
	}
	s := (&Client{cluster: &cluster{fs: client}}).newSubmission(Request{Inputs: []Arg{{Path: "gfs:/in"}}})
	must(s.search.Cluster(ctx, client))
	s.addWhole(s.search.Found())

	// This is what a job has if /other stood in for /in during one snapshot.
	must(client.MkdirAll(ctx, layout.Job(s.id)))
	must(client.Snapshot(ctx, "/in/a", layout.Input(s.id, 0)))
	must(client.Snapshot(ctx, "/other/b", layout.Input(s.id, 1)))
	if err := s.checkSnapshots(ctx); !errors.Is(err, gfs.ErrChanged) {
		t.Errorf("the check gives %v", err)
	}
}
