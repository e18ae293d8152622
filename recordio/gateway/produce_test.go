package gateway

import (
	"encoding/base64"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/gfskit/gfskit/recordio"
)

const nothingStored = `"maybe_stored":false`

func TestEachLineIsARecord(t *testing.T) {
	r := newRig(t)
	for _, path := range r.bothKinds() {
		var all []string
		for _, c := range []struct {
			body, encoding string
			want           []string
		}{
			{"", "", nil},
			{"a=1&b=%zz\n\nlast", "", []string{"a=1&b=%zz", "", "last"}},
			{"\ufeffdos\r\nin\rside\r\n", "identity", []string{"dos", "in\rside"}},
			{"caf\xe9\x00\n", "", []string{"caf\xe9\x00"}},
			{"\xff\xfe\xe9\x00\r\x00\n\x00z\x00", "", []string{"é", "z"}},
			{zipped("named\n"), "GZIP", []string{"named"}},
			{zipped("two mem") + zipped("bers\n"), "", []string{"two members"}},
		} {
			r.expect(r.do("POST "+path, c.body, "Content-Encoding", c.encoding), 200, fmt.Sprintf(`{"records":%d}`, len(c.want)))
			all = append(all, c.want...)
		}
		r.holds(path, all...)
	}
}

func TestABadPostStoresNothing(t *testing.T) {
	r := newRig(t)
	path, sound := r.topic("/t"), zipped("a\nb\n")
	for _, c := range []struct {
		query, body string
		header      []string
		status      int
		says        string
	}{
		{"prodcuer=p&sequence=0", "a", nil, 400, "unknown parameter"},
		{"producer=p&producer=q&sequence=0", "a", nil, 400, "producer twice"},
		{"producer=&sequence=0", "a", nil, 400, "producer takes a name"},
		{"producer=p", "a", nil, 400, "need sequence"},
		{"sequence=0", "a", nil, 400, "needs a producer"},
		{"producer=p&sequence=-1", "a", nil, 400, "whole number"},
		{"producer=p&sequence=18446744073709551615", "a", nil, 400, "whole number"},
		{"producer=%zz", "a", nil, 400, "URL-encoded"},
		{"format=json", "a", nil, 400, "lines or envelope"},
		{"", sound[:len(sound)-1], nil, 400, "gzip"},
		{"", sound + "and some text after it", nil, 400, "gzip"},
		{"", "a\n", []string{"Content-Encoding", "gzip"}, 400, "gzip"},
		{"", zipped(sound), nil, 415, "gzip"},
		{"", "a\n", []string{"Content-Encoding", "br"}, 415, "gzip"},
		{"", "\x28\xb5\x2f\xfda\n", nil, 415, "zstd"},
		{"", "\xfd7zXZ\x00a\n", nil, 415, "xz"},
		{"", "\xf5\xc0\xfe\xc1\x01", nil, 415, "record file"},
		{"", "--x\r\n", []string{"Content-Type", "multipart/form-data; boundary=x"}, 415, "--data-binary"},
		{"", "a\n", []string{"Sec-Fetch-Site", "same-origin"}, 403, "web pages"},
		{"format=envelope", "{\"data\":\"\"}\nplain", nil, 400, "line 2"},
		{"format=envelope", `{"data":"YQ"}`, nil, 400, "base64"},
		{"format=envelope", `{"data":"YQ==","user":"mine"}`, nil, 400, "line 1"},
		{"format=envelope", `{"data":"YQ=="}{"data":"YQ=="}`, nil, 400, "line 1"},
		{"format=envelope", `{}`, nil, 400, "line 1"},
	} {
		r.expect(r.do("POST /t?"+c.query, c.body, c.header...), c.status, c.says, nothingStored)
	}
	for _, cut := range [][2]string{{"Content-Length: 5", "a\nb\n"}, {"Transfer-Encoding: chunked", "4\r\na\nb\n\r\n"}} {
		conn := r.begin(path, cut[0], cut[1])
		check(conn.CloseWrite())
		r.expect(finish(conn), 400, "ended early", nothingStored)
	}
	r.holds(path)

	w := must(r.direct.Create(t.Context(), "/dir/text"))
	must(w.Write([]byte("some text\n")))
	check(w.Close())
	for _, method := range []string{"POST", "GET"} {
		r.expect(r.do(method+" /dir/text", ""), 400, "not_records")
		r.expect(r.do(method+" /dir", ""), 400, "not_records")
		r.expect(r.do(method+" /dir/../t", ""), 400, "may not contain")
		r.expect(r.do(method+" ", ""), 404, "/records/v1/PATH")
	}
	r.expect(r.do("DELETE /t", ""), 405, "GET, POST, PUT")
	r.expect(r.do("PUT /t", "a\n"), 400, "use POST")
}

func TestTheLimitOfAPostIsExact(t *testing.T) {
	r := newRig(t)
	const limit = 1<<20/4 - 4096
	largest, empties := strings.Repeat("x", limit-4), strings.Repeat("\n", limit/4)
	envelope := func(data string) string { return `{"data":"` + base64.StdEncoding.EncodeToString([]byte(data)) + `"}` }
	for _, path := range r.bothKinds() {
		for query, over := range map[string][]string{
			"":                 {largest + "x", largest + "\n\n", empties + "\n", strings.Repeat(largest, 30), zipped(strings.Repeat(largest, 30))},
			"?format=envelope": {envelope(largest + "x")},
		} {
			for _, body := range over {
				r.expect(r.do("POST "+path+query, body), 413, fmt.Sprintf(`"limit":%d`, limit), nothingStored)
			}
		}
		r.post(path, largest)
		r.expect(r.do("POST "+path+"?format=envelope&producer=p&sequence=0", envelope(largest)), 200)
		r.expect(r.do("POST "+path, empties), 200)
		r.holds(path, append([]string{largest, largest}, make([]string, limit/4)...)...)
	}
}

func TestANamedPostIsStoredOnceThroughAnyGateway(t *testing.T) {
	r := newRig(t)
	other := r.another()
	for _, path := range r.bothKinds() {
		r.expect(r.do("POST "+path+"?producer=p", ""), 200, `"next":0`, `"limit":258048`)
		r.post(at(path, 0), "a", "b")
		other.post(at(path, 0), "a", "b")
		other.post(at(path, 1), "b", "c")
		r.post(at(path, 0), "a")
		r.expect(r.do("POST "+at(path, 4), "e\n"), 409, `"code":"gap"`, `"next":3`, nothingStored)
		if got := r.expect(r.do("POST "+at(path, 2), "other\nd\n"), 409, `"code":"conflict"`); got.field("next") != "" {
			t.Errorf("a conflict can pass for a gap: %s", got.body)
		}
		other.expect(other.do("POST "+path+"?producer=p", ""), 200, `"next":3`)

		want := []string{"a", "b", "c"}
		for len(want) < 9 {
			batch := []string{fmt.Sprint(len(want)), "twice"}
			var both sync.WaitGroup
			both.Go(func() { r.post(at(path, len(want)), batch...) })
			both.Go(func() { other.post(at(path, len(want)), batch...) })
			both.Wait()
			want = append(want, batch...)
		}
		r.holds(path, want...)
	}
}

func TestANameWithACheckpointTakesNoPost(t *testing.T) {
	r := newRig(t)
	appender := must(recordio.OpenAppender(t.Context(), r.direct, r.topic("/t"), recordio.AppenderConfig{Producer: "shipper"}))
	check(appender.AppendBatch(t.Context(), [][]byte{[]byte("a")}, []byte("its place")))
	check(appender.Close())
	r.expect(r.do("POST /t?producer=shipper", ""), 409, `"code":"conflict"`, "another name")
	r.expect(r.do("POST /t?producer=shipper&sequence=1", "b\n"), 409, `"code":"conflict"`, nothingStored)
	r.holds("/t", "a")
}

func TestConcurrentPostsStayWhole(t *testing.T) {
	r := newRig(t)
	for _, path := range r.bothKinds() {
		const senders, each = 16, 400
		var wg sync.WaitGroup
		for i := range senders {
			wg.Go(func() { r.post(path, slices.Repeat([]string{fmt.Sprintf("%200d", i)}, each)...) })
		}
		wg.Wait()
		stored := r.stored(path)
		if count, runs := len(stored), len(slices.Compact(stored)); count != senders*each || runs != senders {
			t.Errorf("%s has %d records in %d runs", path, count, runs)
		}
	}
}

func TestAKeptAppenderFollowsItsPath(t *testing.T) {
	r := newRig(t)
	ctx := t.Context()
	for _, path := range r.bothKinds() {
		r.post(path, "a")
		check(r.direct.Snapshot(ctx, path, path+".copy"))
		r.post(path, "b")
		check(r.direct.Rename(ctx, path, path+".old"))
		check(r.direct.Rename(ctx, path+".copy", path))
		r.post(path, "c")
		r.holds(path, "a", "c")
		r.holds(path+".old", "a", "b")
	}
}

func TestAPlainFileGetsOneProducerForManyPosts(t *testing.T) {
	r := newRig(t)
	r.post("/f", "a")
	first := r.get("/f", "a\n")
	for i := range maxKept + 1 {
		r.post("/f", "b")
		r.post(fmt.Sprint("/other/", i), "c")
		if i == 10 && len(r.get("/f?last=0", "")) != len(first) {
			t.Error("the cursor has grown")
		}
	}
	if len(r.appenders.kept) != maxKept {
		t.Errorf("%d appenders are kept", len(r.appenders.kept))
	}
}

func TestAFullQuotaIsNamed(t *testing.T) {
	r := newRig(t)
	check(recordio.CreateTopic(t.Context(), r.direct, "/q/t", recordio.TopicConfig{}))
	check(r.direct.SetByteQuota(t.Context(), "/q", 1))
	r.expect(r.do("POST /q/t?producer=p&sequence=0", "a\n"), 507, `"code":"quota"`, `"next":0`, nothingStored)
	r.expect(r.do("POST /q/t", "a\n"), 507, `"code":"quota"`, nothingStored)
	check(r.direct.SetByteQuota(t.Context(), "/q", 0))
	r.post("/q/t", "b")
	r.holds("/q/t", "b")
}
