package dashboard

import (
	"fmt"
	"html"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/master"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
	"github.com/gfskit/gfskit/recordio"
)

// signIn returns a visitor who is the admin.
func (w *world) signIn() *visitor {
	v := w.visit("")
	v.get("/?token="+must(w.root.Token(w.t.Context(), time.Hour))).expect(w.t, http.StatusOK)
	return v
}

func TestHostileTextStaysText(t *testing.T) {
	w := newWorld(t, secret(t), master.Config{Replication: 1})
	v := w.signIn()
	for path, texts := range w.makeHostile() {
		got := v.get(path)
		got.expect(t, got.StatusCode, texts...)
		if strings.ContainsAny(got.body, "\u202e\x1b") || strings.Contains(got.body, "<img data-") || strings.Contains(got.body, "<b data-") {
			t.Errorf("%s has hostile text as it came:\n%s", path, got.body)
		}
	}
	v.get("/files?path=%2F%FF").expect(t, http.StatusBadRequest, "UTF-8")
	v.get("/files?path=%2F&after=%FF").expect(t, http.StatusBadRequest, "UTF-8")
	v.get("/jobs/%FF").expect(t, http.StatusNotFound)
}

var nextLink = regexp.MustCompile(`href="([^"]*)">Next<`)

func TestLongListsComeInPages(t *testing.T) {
	w := newWorld(t, secret(t), master.Config{Replication: 1})
	w.addChunkserver("", "keeper")
	v := w.signIn()
	for i := range rowsPerPage + 1 {
		check(w.root.MkdirAll(t.Context(), fmt.Sprintf("/many/%03d &after=", i)))
	}
	first := v.get(filesURL("/many"))
	second := v.get(html.UnescapeString(nextLink.FindStringSubmatch(first.body)[1]))
	if !first.has(">099 ") || first.has(">100 ") || second.has(">099 ") || !second.has(">100 ") || second.has("Next") {
		t.Errorf("the pages are\n%s\n%s", first.body, second.body)
	}

	sparse := must(w.root.OpenOrCreate(t.Context(), "/sparse"))
	must(sparse.WriteAt([]byte("end"), 250<<20))
	check(sparse.Close())
	v.get(filesURL("/sparse")+"&page=-1").expect(t, http.StatusOK, "1–100 of 251", "a hole")
	v.get(filesURL("/sparse")+"&page=99999999999999999999").expect(t, http.StatusOK, "201–251 of 251", "keeper")
}

func TestTrafficDeathAndRepairShow(t *testing.T) {
	w := newWorld(t, secret(t), master.Config{Replication: 2, DeadAfter: 2 * time.Second})
	v := w.signIn()
	doomed := w.addChunkserver("east", "a")
	w.addChunkserver("east", "b")
	w.put("/private-name", strings.Repeat("x", 1<<20))
	eventually(t, "both copies are counted", func() bool {
		status := must(w.board.leader.Status(t.Context(), &gfsv1.StatusRequest{WithActivity: true}))
		samples := status.GetTraffic()
		return len(samples) > 0 && samples[len(samples)-1].GetTotal().GetWritten() == 2<<20
	})
	if server := must(w.root.Status(t.Context())).Chunkservers[0]; server.BytesWritten != 1<<20 || server.BytesRead != 0 {
		t.Errorf("the status is %+v", server)
	}
	check(doomed.Close())
	eventually(t, "the server is dead", func() bool { return v.get("/").has("At risk: too few replicas of 1 chunk") })
	v.get("/servers").expect(t, http.StatusOK, ">dead<")
	v.get(filesURL("/private-name")).expect(t, http.StatusOK, "1 of 2")
	spare := w.addChunkserver("west", "c")
	eventually(t, "the repair has ended", func() bool { return v.get("/repairs").has("Last to end") })
	v.get("/repairs").expect(t, http.StatusOK, "Too few sound replicas", spare.Addr())
}

func TestFollowerServesPagesWithOrWithoutALeader(t *testing.T) {
	w := newWorld(t, secret(t), master.Config{})
	check(w.root.Mkdir(t.Context(), "/made"))
	shadow := must(master.Start(t.Context(), master.Config{Dir: t.TempDir(), Peers: w.config.Masters, Shadow: true, Credentials: w.config.Credentials}))
	defer shadow.Close()
	follower := gfs.Config{Masters: []string{shadow.Addr()}, Credentials: w.config.Credentials, Timeout: 500 * time.Millisecond}
	w.serve(follower)
	v, token := w.visit(""), must(w.root.Token(t.Context(), time.Hour))
	eventually(t, "the leader answers", func() bool { return v.get("/files?token=" + token).has("made") })
	check(w.master.Close())
	eventually(t, "the shadow answers", func() bool { return v.get("/").has("no leader answered") })
	v.get("/files").expect(t, http.StatusServiceUnavailable)

	w.serve(follower) // one that starts without a leader
	eventually(t, "it answers too", func() bool { return w.visit("").get("/?token=" + token).has("no leader answered") })
}

func TestPlotShowsRates(t *testing.T) {
	var samples []*gfsv1.TrafficSample
	for second := range int64(61) {
		samples = append(samples, &gfsv1.TrafficSample{Time: second * 1e9, Total: &gfsv1.Traffic{Read: second << 20, Written: second * 3 << 20}})
	}
	plots := plotTraffic(samples)
	if read := plots[0]; read.Now != 1<<20 || read.Top != 1<<20 || read.Span != "1 min" || !strings.HasSuffix(plots[1].Line, " 1000,250 ") || plots[1].Now != 3<<20 {
		t.Errorf("the plots are %+v", plots)
	}
}

func TestTimelineOfAHugeJobIsBounded(t *testing.T) {
	job := new(pb.JobInfo)
	for i := range int64(100_000) { // three overlap at any time
		job.Attempts = append(job.Attempts, &pb.AttemptInfo{StartedUnixNanos: i, EndedUnixNanos: i + 3, State: pb.AttemptInfo_STATE_FAILED})
	}
	page := newJobPage(httptest.NewRequest(http.MethodGet, "/?page=2", nil), job, time.Now())
	row := page.Timeline.Rows[0]
	if len(row.Bars) != attemptsPerPage || row.Bars[0].StartedUnixNanos != attemptsPerPage || row.Height() != 3*laneHeight || len(page.Failures.Items) != failuresPerPage {
		t.Errorf("%d bars in %d pixels, and %d failures", len(row.Bars), row.Height(), len(page.Failures.Items))
	}
}

func TestTopicShowsItsFigures(t *testing.T) {
	w, ctx := newWorld(t, secret(t), master.Config{Replication: 1}), t.Context()
	w.addChunkserver("", "keeper")
	check(w.master.RaiseLevel(ctx))
	check(recordio.CreateTopic(ctx, w.root, "/logs/events", recordio.TopicConfig{Keep: time.Hour}))
	check(must(recordio.OpenConsumer(ctx, w.root, "/logs/events", "billing", recordio.ReaderConfig{})).Close())
	appender := must(recordio.OpenAppender(ctx, w.root, "/logs/events", recordio.AppenderConfig{}))
	check(appender.AppendBatch(ctx, [][]byte{{1}, {2}}, nil))
	check(appender.Close())
	v := w.signIn()
	v.get(filesURL("/logs/events")).expect(t, http.StatusOK, "2 records", "in 1 segment", "keeps 1h", `billing<td class="number">2<`, "000000000000.seg")
	if v.get(filesURL("/logs")).has("Topic") {
		t.Error("a plain directory is shown as a topic")
	}
}
