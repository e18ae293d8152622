package dashboard

import (
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/gfs/master"
	"github.com/gfskit/gfskit/mapreduce"
)

func TestJobsPageShowsHowFarBehindAnOutputIs(t *testing.T) {
	w := newWorld(t, secret(t), master.Config{Replication: 1})
	w.addChunkserver("", "host")
	w.addWorker("", "host")
	check(w.master.RaiseLevel(t.Context()))
	w.put("/in/a", t.TempDir()+"\n")
	w.put("/other "+hostile, t.TempDir()+"\n")
	must(mapreduce.Run(t.Context(), unruly, mapreduce.Options{
		Inputs: []string{"gfs:/in", "gfs:/other " + hostile}, Output: "gfs:/out " + hostile, Incremental: true, Cluster: w.config, Stderr: io.Discard,
	}))
	w.put("/in/b", "12345")
	w.put("/other", "x")
	check(w.root.Replace(t.Context(), "/other", "/other "+hostile))
	page := w.signIn().get("/jobs")
	page.expect(t, http.StatusOK, "gfs:/out "+shown, `<td class="number">1 (5`, "changed: gfs:/other "+shown)
	if strings.Contains(page.body, "<img data-") {
		t.Errorf("a path has become markup:\n%s", page.body)
	}
}
