package compact

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
)

func testAPartThatAMergeLeftStartsNoMoreJobs(t *testing.T, c *cluster) {
	c.put("/table/a.csv", "k,n\na,1\n")
	c.put("/table/b.csv", "k,n\nb,2\n\"c")
	follow := func() {
		must(t, c.run(copyByInitial, "gfs:/table", mapreduce.Options{Output: "gfs:/out", Incremental: true}))
	}
	follow()
	first, second := c.compact("/table", Options{}), c.compact("/table", Options{})
	const name = "gfs:/table/b.csv"
	if second.Job != "" || !strings.Contains(first.Left[name], "quote") || second.Left[name] != first.Left[name] {
		t.Errorf("the first run left %v, and the second %v, with the job %q", first.Left, second.Left, second.Job)
	}
	follow() // which fails if the part seems to have changed

	must(t, c.append("/table/b.csv", "\",3\n"))
	c.compact("/table", Options{})
	if got := c.contents("/table"); !slices.Equal(got, []string{"k,n\na,1\nb,2\n\"c\",3\n"}) {
		t.Errorf("once the part is mended, the table has %q", got)
	}
}

// Its lineage would not cover the new records, so a job that had read some of the old ones would never get them.
func testAMergedPartTakesNoAppends(t *testing.T, c *cluster) {
	c.put("/table/a", "a\n")
	c.put("/table/b", "b\n")
	c.compact("/table", Options{})
	if err := c.append(c.visible("/table")[0].Path(), "c\n"); !errors.Is(err, gfs.ErrFinal) {
		t.Errorf("an append gives %v", err)
	}
}

func testBucketsStayApart(t *testing.T, c *cluster) {
	const prefix = "/table/part-00000-0a1b2c3d-0a1b-0a1b-0a1b-0a1b2c3d4e5f"
	c.put(prefix+"_00000.c000.json", "{}\n")
	c.put(prefix+"_00001.c000.json", "{}\n")
	c.put(prefix+"-c000.json", "{}\n")
	c.put(prefix+"-c001.json", "{}\n")
	report := c.compact("/table", Options{})
	if report.Removed != 2 || !strings.Contains(report.Left["gfs:"+prefix+"_00001.c000.json"], "bucket") {
		t.Errorf("%d parts were merged, and these were left: %v", report.Removed, report.Left)
	}
}

// The rows of one column can look like a table with another separator, and the header like its title.
func testAJobsOneColumnIsMerged(t *testing.T, c *cluster) {
	rows := []string{"a;b;1\nc;d;2\n", "x\n", "name|city\nann|rome\n", "a;b|c\nd;e|f\n"}
	for _, extension := range []string{".csv", ".tsv"} {
		for i, some := range rows {
			c.put("/table/"+layout.PartName(layout.PartPrefix("JOB", time.Time{}), 0, i, 0)+extension, "line\n"+some)
		}
	}
	report := c.compact("/table", Options{Header: true})
	want := "line\n" + strings.Join(rows, "")
	if got := c.contents("/table"); !slices.Equal(got, []string{want, want}) {
		t.Errorf("the table has %q, and these were left: %v", got, report.Left)
	}
}

func testAMergedPartThatIsRenamedOrReplaced(t *testing.T, c *cluster) {
	follow := func() error {
		return c.run(copyByInitial, "gfs:/table", mapreduce.Options{Output: "gfs:/out", Incremental: true})
	}
	c.put("/table/a", "a\n")
	must(t, follow())
	c.put("/table/b", "b\n")
	c.compact("/table", Options{})
	merged, ctx := c.visible("/table")[0].Path(), t.Context()
	must(t, c.fs.Rename(ctx, merged, "/kept"))
	c.put(merged, "c\nd\n")
	if err := follow(); err == nil || !strings.Contains(err.Error(), "it has replaced a part that compaction made") {
		t.Errorf("a replacement gives the error %v", err)
	}

	must(t, errors.Join(c.fs.Remove(ctx, merged), c.fs.Rename(ctx, "/kept", "/table/march"), c.fs.Rename(ctx, layout.Lineage(merged), layout.Lineage("/table/march"))))
	must(t, follow())
	if got := slices.Concat(c.words("/out/initial=a"), c.words("/out/initial=b")); !slices.Equal(got, []string{"a", "b"}) {
		t.Errorf("after a rename the reader has %q", got)
	}
}

func testAPartThatWasReadWithoutItsLineage(t *testing.T, c *cluster) {
	follow := func() {
		must(t, c.run(copyByInitial, "gfs:/table", mapreduce.Options{Output: "gfs:/out", Incremental: true}))
	}
	c.put("/table/a", "a1\n")
	c.put("/table/b", "a2\n")
	c.compact("/table", Options{})
	lineage := layout.Lineage(c.visible("/table")[0].Path())
	must(t, c.fs.Rename(t.Context(), lineage, "/away"))
	follow()
	must(t, c.fs.Rename(t.Context(), "/away", lineage))
	c.put("/table/c", "a3\n")
	c.compact("/table", Options{})
	follow()
	if got := c.words("/out/initial=a"); !slices.Equal(got, []string{"a1", "a2", "a3"}) {
		t.Errorf("the reader has %q", got)
	}
}
