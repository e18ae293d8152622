package compact

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/mapreduce/internal/commit"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
)

func testMorePartsThanOneTransactionTakes(t *testing.T, c *cluster) {
	var parts []gfs.Source
	var want string
	for i := range maxSources + 10 {
		line := fmt.Sprintln("line", i)
		open := func(context.Context) (io.ReadCloser, error) { return io.NopCloser(strings.NewReader(line)), nil }
		parts, want = append(parts, gfs.Source{Path: fmt.Sprintf("part-%05d", i), Open: open}), want+line
	}
	must(t, c.fs.PutFiles(t.Context(), "/table", parts))
	report := c.compact("/table", Options{})
	if got := c.contents("/table"); !slices.Equal(got, []string{want}) || report.Removed != len(parts) || report.Added != 1 {
		t.Errorf("%d parts became %d, which have %q", report.Removed, report.Added, got)
	}
	entries, err := gfs.Collect(c.fs.List(t.Context(), "/table"))
	must(t, err)
	if len(entries) != 2 {
		t.Errorf("the table has %d entries, and not a part and its lineage", len(entries))
	}
	if again := c.compact("/table", Options{}); again.Job != "" {
		t.Errorf("a second run started a job, and merged %d parts", again.Removed)
	}
}

func testSettingsAreKept(t *testing.T, c *cluster) {
	ctx := t.Context()
	for _, name := range []string{"/table/a", "/table/b"} {
		c.put(name, name+"\n")
		must(t, c.fs.Chmod(ctx, name, 0o640))
		must(t, c.fs.Chown(ctx, name, "ann", "sales"))
		must(t, c.fs.SetReplication(ctx, name, 2))
	}
	c.put("/table/c", "open to all\n")
	c.compact("/table", Options{})
	files := c.visible("/table")
	merged := files[len(files)-1]
	got := settings{merged.Owner(), merged.Group(), merged.Mode(), merged.Replication()}
	if len(files) != 2 || got != (settings{"ann", "sales", 0o640, 2}) {
		t.Errorf("there are %d parts, and the last has %+v", len(files), got)
	}
	must(t, c.fs.Undelete(ctx, "/table/a"))
	must(t, c.fs.Undelete(ctx, "/table/b"))
}

func testWhatIsNotItsToArrange(t *testing.T, c *cluster) {
	ctx := t.Context()
	dirs := []string{"_hidden", "stream/day=1", "cumulative", "snapshot", "orphan"}
	for _, dir := range dirs {
		c.put("/lake/"+dir+"/a", "a\n")
	}
	for _, dir := range dirs[:3] {
		c.put("/lake/"+dir+"/b", "b\n")
	}
	c.put("/lake/stream/_spark_metadata/0", "v1\n")
	var stage gfs.Transaction
	stage.SetAttribute("/lake/cumulative", commit.StageAttribute, "reduce")
	must(t, c.fs.Transact(ctx, &stage))
	must(t, c.fs.Snapshot(ctx, "/lake/snapshot/a", "/lake/snapshot/b"))
	orphan := "orphan/" + layout.MergedName(layout.PartPrefix("JOB", timeOf("")), 0)
	c.put("/lake/"+orphan, "b\n")

	report := c.compact("/lake", Options{})
	for name, want := range map[string]string{"stream": "_spark_metadata", "cumulative": "cumulative", "snapshot/b": "snapshot", orphan: ".lineage is gone"} {
		if got := report.Left["gfs:/lake/"+name]; !strings.Contains(got, want) {
			t.Errorf("%s was left since %q, want %q", name, got, want)
		}
	}
	if report.Job != "" {
		t.Errorf("a job merged %d parts", report.Removed)
	}
}
