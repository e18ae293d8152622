package search

import (
	"slices"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs/gfstest"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
)

func TestSearchOfABusyTableFindsOnlyWholeCommits(t *testing.T) {
	client, ctx := gfstest.Start(t, gfstest.Config{Chunkservers: 1}).Client(), t.Context()
	commits := 0
	commit := func() {
		commits++
		name := layout.PartName(layout.PartPrefix(string(rune('A'+commits)), time.Now()), 0, 0, 0)
		for _, dir := range []string{"/t/k=a/", "/t/k=z/"} {
			w, err := client.Create(ctx, dir+name)
			if err == nil {
				err = w.Close()
			}
			if err != nil {
				t.Fatal(err)
			}
		}
	}
	commit()
	// In each pass, a job commits between the listings of its two partitions.
	s := New([]Arg{{Path: "gfs:/t"}}, 100)
	s.Prune = func(path string, _ bool) bool {
		if path == "gfs:/t/k=z" {
			commit()
		}
		return false
	}
	if err := s.Cluster(ctx, client); err != nil {
		t.Fatal(err)
	}
	var names []string
	for _, in := range s.Found() {
		names = append(names, in.Info.Name())
	}
	if half := len(names) / 2; half != commits-1 || !slices.Equal(names[:half], names[half:]) {
		t.Errorf("of %d commits, it finds %q", commits, names)
	}
}
