package gateway

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/recordio"
)

func TestPagesAdjoin(t *testing.T) {
	r := newRig(t)
	for _, path := range r.bothKinds() {
		r.expect(r.do("POST "+path, ""), 200)
		start := r.get(path+"?last=0", "")
		r.post(path, "a", "b", "c")
		r.post(path, "d")
		second := r.get(path+"?limit=2&after=", "a\nb\n")
		end := r.get(path+"?limit=2&after="+second, "c\nd\n")
		end = r.get(path+"?after="+end+"&wait=1ms", "")
		r.get(path+"?last=3", "b\nc\nd\n")
		alsoEnd := r.get(path+"?last=0", "")
		r.post(path, "e")
		r.get(path+"?after="+end, "e\n")
		r.get(path+"?last=0&after="+alsoEnd, "e\n")
		r.get(path+"?last=0&after="+start, "a\nb\nc\nd\ne\n")
	}
}

func TestTimesDivideATopic(t *testing.T) {
	r := newRig(t)
	r.post(r.topic("/t"), "early")
	time.Sleep(2 * time.Millisecond) // so that the times differ
	middle := time.Now().In(time.FixedZone("", 2*60*60)).Format(time.RFC3339Nano)
	time.Sleep(2 * time.Millisecond)
	r.post("/t", "late")
	r.get("/t?since="+middle, "late\n")
	r.get("/t?until="+url.QueryEscape(middle), "early\n")
	r.get("/t?since=7d", "early\nlate\n")
	r.get("/t?since=0001-01-01&until=9999-01-01", "early\nlate\n")
	if got := r.do("GET /t?wait=1m&until="+middle+"&after="+r.get("/t?limit=1", "early\n"), ""); got.body != "" || got.header.Get("Gfs-End") != "true" {
		t.Errorf("past until it gave %d %q with %v", got.status, got.body, got.header)
	}
}

func TestABadReadIsRefused(t *testing.T) {
	r := newRig(t)
	r.post(r.topic("/other-topic"), "x")
	r.post("/other-file", "x")
	for _, path := range r.bothKinds() {
		r.post(path, "a")
		own := r.get(path, "a\n")
		for _, cursor := range []string{"!", "AAAA", own[:len(own)-4], r.get("/other-topic", "x\n"), r.get("/other-file", "x\n")} {
			r.expect(r.do("GET "+path+"?after="+cursor, ""), 400, "cursor")
		}
	}
	for _, query := range []string{"limit=0", "last=-1", "wait=30", "wait=-1s", "since=yesterday", "since=1h&last=1", "skip_expired=maybe"} {
		name, _, _ := strings.Cut(query, "=")
		r.expect(r.do("GET /topic?"+query, ""), 400, name)
	}
	r.expect(r.do("GET /plain/file?since=1h", ""), 400, "topic")
	r.expect(r.do("GET /missing?wait=1m", ""), 404, "not_found")
}

func TestEnvelopesKeepEveryByte(t *testing.T) {
	r := newRig(t)
	records := [][]byte{[]byte("two\nlines\r"), {}, []byte("\x1f\x8b\x08\xff\x00")}
	appender := must(recordio.OpenAppender(t.Context(), r.direct, r.topic("/t"), recordio.AppenderConfig{}))
	id, before := appender.Next(), time.Now().Add(-time.Second)
	check(appender.AppendBatch(t.Context(), records, nil))
	check(appender.Close())
	r.get("/t", "two\\nlines\r\n\n\x1f\x8b\x08\xff\x00\n")

	page := r.do("GET /t?format=envelope", "").body
	decoder := json.NewDecoder(strings.NewReader(page))
	for _, want := range records {
		var got struct {
			ID   string
			Time time.Time
			Data []byte
		}
		check(decoder.Decode(&got))
		if got.ID != id.String() || !bytes.Equal(got.Data, want) || got.Time.Before(before) || got.Time.After(time.Now()) {
			t.Errorf("got %+v, want %v %q", got, id, want)
		}
		id.Sequence++
	}
	r.expect(r.do("POST /copy?format=envelope", page+`{ "data": "\/\/8=" }`+"\r\n"+`{"data":"Cg=="}`), 200)
	r.holds("/copy", append(r.stored("/t"), "\xff\xff", "\n")...)
	r.expect(r.do("GET /copy?format=envelope", ""), 200, `"time":null`)
}

func TestAPageIsBoundedInBytes(t *testing.T) {
	r := newRig(t)
	record := strings.Repeat("x", pageBytes/20)
	for range 21 {
		r.post("/f", record)
	}
	r.get("/f?after="+r.get("/f", strings.Repeat(record+"\n", 20)), record+"\n")
}

func TestLongPollsEnd(t *testing.T) {
	r := newRig(t)
	poll := func(path string, count int) <-chan answer {
		request, answers := "GET "+path+"?wait=5m&after="+r.get(path+"?last=0", ""), make(chan answer)
		eventually(t, "no reader", func() bool { return r.limits.gets.inUse() == 0 })
		for range count {
			go func() { answers <- r.do(request, "") }()
		}
		eventually(t, "the polls", func() bool { return r.limits.gets.inUse() == int64(count) && len(r.limits.reading) == 0 })
		return answers
	}
	for _, path := range r.bothKinds() {
		r.post(path, "old")
		answers := poll(path, 2*maxReading)
		r.post(path, "new")
		for range 2 * maxReading {
			r.expect(<-answers, 200, "new\n")
		}
	}

	answers := poll("/plain/file", 1)
	var tx gfs.Transaction
	tx.MakeFinal("/plain/file")
	check(r.direct.Transact(t.Context(), &tx))
	if got := r.expect(<-answers, 200); got.header.Get("Gfs-End") != "true" {
		t.Errorf("the end of a final file has the header %v", got.header)
	}
	r.expect(r.do("POST /plain/file", "late\n"), 403, `"code":"final"`)

	answers = poll("/topic", 1)
	check(r.gateway.Close())
	if got := r.expect(<-answers, 200); got.body != "" || got.cursor() == "" || got.header.Get("Gfs-End") != "" {
		t.Errorf("a gateway that stops gave %q with %v", got.body, got.header)
	}
}

func TestAnExpiredCursorSaysWhatWasMissed(t *testing.T) {
	r := newRig(t)
	ctx := t.Context()
	check(recordio.CreateTopic(ctx, r.direct, "/t", recordio.TopicConfig{Keep: time.Second}))
	r.post("/t", "a", "b", "c")
	cursor := r.get("/t?limit=1", "a\n")
	r.expire("/t")
	r.post("/t", "d")
	r.expect(r.do("GET /t?after="+cursor, ""), 410, `"code":"expired"`, `"missed":2`, "skip_expired=true")
	got := r.do("GET /t?skip_expired=true&after="+cursor, "")
	if got.body != "d\n" || got.header.Get("Gfs-Missed") != "2" {
		t.Errorf("skipping gave %q with %v", got.body, got.header)
	}
	r.get("/t?after="+got.cursor(), "")
}

// expire returns when a topic has no record left, and nothing more expires.
func (r *rig) expire(path string) {
	ctx, stop := context.WithCancel(r.t.Context())
	var keeper sync.WaitGroup
	defer keeper.Wait()
	defer stop()
	keeper.Go(func() { recordio.KeepTopics(ctx, r.direct, slog.New(slog.DiscardHandler)) })
	eventually(r.t, "expiry", func() bool { return must(recordio.StatTopic(ctx, r.direct, path)).Records == 0 })
}

func TestAPlainFileOfManyProducersPointsToTopics(t *testing.T) {
	r := newRig(t)
	file := must(r.direct.Create(t.Context(), "/f"))
	for range maxProducers + 1 {
		w := recordio.NewWriter(file, recordio.WriterConfig{})
		check(w.Add([]byte("x")))
		check(w.Flush())
	}
	check(file.Close())
	longest := r.get(fmt.Sprint("/f?limit=", maxProducers), strings.Repeat("x\n", maxProducers))
	r.expect(r.do("GET /f?after="+longest, ""), 400, "too_many_producers", "gfs topic create --from")
}

func TestANamedConsumerMovesOnlyWhenItCommits(t *testing.T) {
	r := newRig(t)
	other := r.another()
	r.post(r.topic("/t"), "before")
	start := r.expect(r.do("PUT /t?consumer=c&last=0", ""), 200).field("cursor")
	r.post("/t", "a", "b", "c")
	next := r.get("/t?limit=2&after="+start, "a\nb\n")
	other.get("/t?after="+other.do("PUT /t?consumer=c&last=0", "").cursor(), "a\nb\nc\n")
	r.expect(r.do("PUT /t?consumer=c&after="+next, ""), 200)
	other.get("/t?after="+other.do("PUT /t?consumer=c", "").cursor(), "c\n")
	consumers := must(recordio.StatTopic(t.Context(), r.direct, "/t")).Consumers
	if !slices.EqualFunc(consumers, []int64{1}, func(c recordio.ConsumerInfo, lag int64) bool { return c.Name == "c" && c.LagRecords == lag }) {
		t.Errorf("the consumers are %+v", consumers)
	}

	r.post(r.topic("/u"), "x")
	r.expect(r.do("PUT /t?consumer=c&after="+r.get("/u", "x\n"), ""), 400, "cursor")
	r.expect(r.do("PUT /t?consumer=unopened&after="+next, ""), 404)
	r.post("/f", "x")
	r.expect(r.do("PUT /f?consumer=c", ""), 400, "not a topic")
}

func TestACommitFromAnotherPlaceIsRefused(t *testing.T) {
	r := newRig(t)
	r.post(r.topic("/t"), "a", "b", "c")
	place := func() string { return r.expect(r.do("PUT /t?consumer=c", ""), 200).cursor() }
	commit := func(from, to string) string { return "PUT /t?consumer=c&from=" + from + "&after=" + to }
	start := place()
	one := r.get("/t?limit=1&after="+start, "a\n")
	two := r.get("/t?limit=1&after="+one, "b\n")
	r.expect(r.do(commit(start, one), ""), 200)
	r.expect(r.do(commit(start, one), ""), 200) // as after a lost answer
	r.expect(r.do(commit(start, two), ""), 409, `"code":"moved"`)
	r.get("/t?after="+place(), "b\nc\n")

	if err := recordio.ResetConsumer(t.Context(), r.direct, "/t", "c", recordio.ReaderConfig{}); err != nil {
		t.Fatal(err)
	}
	r.expect(r.do(commit(one, two), ""), 409, `"code":"moved"`)
	r.get("/t?after="+place(), "a\nb\nc\n")

	r.post(r.topic("/u"), "x")
	foreign := r.get("/u", "x\n")
	for _, bad := range []string{commit(foreign, one), commit(start, foreign), commit("", one), commit("junk", one), commit(start, "")} {
		r.expect(r.do(bad, ""), 400, "bad_request")
	}

	// A missing consumer must not pass for one at the topic's first place.
	if err := recordio.RemoveConsumer(t.Context(), r.direct, "/t", "c"); err != nil {
		t.Fatal(err)
	}
	r.expect(r.do(commit(start, one), ""), 409, `"code":"moved"`)
	r.expect(r.do(commit(one, start), ""), 409, `"code":"moved"`)
}
