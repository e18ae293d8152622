package recordio_test

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/recordio"
)

func stored(t *testing.T, c recordio.Cursor) (again recordio.Cursor) {
	t.Helper()
	data, err := c.MarshalBinary()
	must(t, errors.Join(err, again.UnmarshalBinary(data)))
	return again
}

// wantSpan reads and counts.
func wantSpan(t *testing.T, client *gfs.Client, path string, cfg recordio.ReaderConfig, want []string) {
	t.Helper()
	wantRecords(t, openReader(t, client, path, cfg), want)
	r := openReader(t, client, path, cfg)
	if n, err := r.Count(); err != nil || n != int64(len(want)) {
		t.Fatalf("%+v counts %d records, %v; want %d", cfg, n, err, len(want))
	}
	wantRecords(t, r, nil)
}

func TestEveryWayToSeekAgreesWithAScan(t *testing.T) {
	_, client := startTopic(t, recordio.TopicConfig{SegmentBytes: 9 * mib, SegmentAge: time.Second})
	random := rand.New(rand.NewPCG(1, 2))
	appenders := []*recordio.Appender{
		openAppender(t, client, "/t", recordio.AppenderConfig{Producer: "named", Brief: true}),
		openAppender(t, client, "/t", recordio.AppenderConfig{Zstd: true}),
	}
	large := bytes.Fields([]byte("a b c"))
	large[1] = []byte(numbered("large", 1, 250_000)[0])
	for i := range 120 {
		batch := large[:1+random.IntN(3)]
		must(t, appenders[random.IntN(2)].AppendBatch(t.Context(), batch, nil))
		switch {
		case i%9 == 0:
			must(t, appenders[0].AppendBatch(t.Context(), nil, []byte("a block without records")))
		case i == 3 || i == 4 || i == 110:
			roll(t, client)
		}
	}
	must(t, errors.Join(appenders[0].Close(), appenders[1].Close()))

	var records []string
	var times []time.Time
	var cursors []recordio.Cursor
	r := openReader(t, client, "/t", recordio.ReaderConfig{})
	for record, err := range r.All() {
		must(t, err)
		records, times, cursors = append(records, string(record.Data)), append(times, record.Time), append(cursors, stored(t, r.Cursor()))
	}
	n := len(records)
	if info := statTopic(t, client, "/t"); info.Records != int64(n) || !info.Oldest.Equal(times[0]) || !info.Newest.Equal(times[n-1]) || info.Segments < 5 {
		t.Errorf("%+v, but a scan finds %d records from %v to %v", info, n, times[0], times[n-1])
	}
	next := func(cfg recordio.ReaderConfig) recordio.Cursor {
		r := openReader(t, client, "/t", cfg)
		defer r.Close()
		for _, err := range r.All() {
			must(t, err)
			break
		}
		return r.Cursor()
	}
	same := func(a, b recordio.Cursor) bool {
		x, _ := a.MarshalBinary()
		y, _ := b.MarshalBinary()
		return bytes.Equal(x, y)
	}
	for i := 1; i < n; i += 1 + random.IntN(14) {
		blockStart := slices.IndexFunc(times, times[i].Equal)
		if !same(next(recordio.ReaderConfig{Last: int64(n - i)}), cursors[i]) || !same(next(recordio.ReaderConfig{After: cursors[i-1]}), cursors[i]) ||
			!same(next(recordio.ReaderConfig{Since: times[i]}), cursors[blockStart]) {
			t.Fatalf("a reader that was to start at record %d did not", i)
		}
	}
	from, to := slices.IndexFunc(times, times[5].Equal), slices.IndexFunc(times, times[20].Equal)
	wantSpan(t, client, "/t", recordio.ReaderConfig{Since: times[from], Until: times[to]}, records[from:to])
	wantSpan(t, client, "/t", recordio.ReaderConfig{Since: times[to], Until: times[from]}, nil)
	wantSpan(t, client, "/t", recordio.ReaderConfig{After: cursors[3], Until: times[to]}, records[4:to])
	wantSpan(t, client, "/t", recordio.ReaderConfig{Until: time.Unix(1, 0)}, nil)
	wantSpan(t, client, "/t", recordio.ReaderConfig{Since: time.Now()}, nil)
	wantSpan(t, client, "/t", recordio.ReaderConfig{FromEnd: true}, nil)
	wantSpan(t, client, "/t", recordio.ReaderConfig{Last: 5, Until: time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC)}, records[n-5:])
	wantSpan(t, client, "/t", recordio.ReaderConfig{Last: 1 << 62}, records)
}

func TestReaderEndsWhereTheTopicDidWhenItWasOpened(t *testing.T) {
	_, client := startTopic(t, hourly)
	produce(t, client, recordio.AppenderConfig{}, "a", "b", "c")
	a := openAppender(t, client, "/t", recordio.AppenderConfig{})
	go func() {
		for a.AppendBatch(t.Context(), batchOf("more"), nil) == nil {
		}
	}()
	defer a.Close()
	for i := range 20 {
		if i%5 == 0 {
			roll(t, client)
		}
		records, err := readAll(openReader(t, client, "/t", recordio.ReaderConfig{Last: 2}))
		n, countErr := openReader(t, client, "/t", recordio.ReaderConfig{Last: 2}).Count()
		if must(t, errors.Join(err, countErr)); len(records) != 2 || n != 2 {
			t.Fatalf("the last 2 records are %d, and count as %d", len(records), n)
		}
	}
}

func TestLastAndCountWorkOnARecordFile(t *testing.T) {
	_, client := start(t)
	block := fileOf(t, "a", "b", "c")
	put(t, client, "/q", block, block, fileOf(t, "d"))
	all := []string{"a", "b", "c", "d"}
	for last := 1; last <= 5; last++ {
		wantSpan(t, client, "/q", recordio.ReaderConfig{Last: int64(last)}, all[max(4-last, 0):])
	}
	end := openReader(t, client, "/q", recordio.ReaderConfig{FromEnd: true}).Cursor()
	must(t, addAll(t, openAppender(t, client, "/q", recordio.AppenderConfig{Zstd: true}), []string{string(make([]byte, 1000))}))
	wantSpan(t, client, "/q", recordio.ReaderConfig{After: end}, []string{string(make([]byte, 1000))})
}

func TestFollowerCrossesRollsAndStopsAtUntil(t *testing.T) {
	_, client := startTopic(t, hourly)
	r := openReader(t, client, "/t", recordio.ReaderConfig{})
	followed := make(chan string)
	go func() {
		for record, err := range r.Follow() {
			if err != nil {
				record.Data = []byte(err.Error())
			}
			if followed <- string(record.Data); string(record.Data) == "end" {
				return
			}
		}
	}()
	a := openAppender(t, client, "/t", recordio.AppenderConfig{})
	for i, record := range append(numbered("r", 12, 10), "end") {
		switch i % 4 {
		case 1:
			roll(t, client)
		case 3:
			expireAll(t, client)
		}
		must(t, a.Add(t.Context(), []byte(record)))
		if got := <-followed; got != record {
			t.Fatalf("record %d is %q", i, got)
		}
	}
	limited := openReader(t, client, "/t", recordio.ReaderConfig{FromEnd: true, Until: time.Now()})
	must(t, addAll(t, a, []string{"too late"}))
	idle := openReader(t, client, "/t", recordio.ReaderConfig{FromEnd: true, Until: time.Now()})
	for _, r := range []*recordio.Reader{limited, idle} {
		for record, err := range r.Follow() {
			t.Errorf("got %q, %v", record.Data, err)
		}
	}
}

func TestReaderIsToldWhatExpiredUnread(t *testing.T) {
	_, client := startTopic(t, hourly)
	produce(t, client, recordio.AppenderConfig{Linger: time.Hour}, "a", "b", "c")
	unplaced, early := openReader(t, client, "/t", recordio.ReaderConfig{}), openReader(t, client, "/t", recordio.ReaderConfig{})
	for _, err := range early.All() {
		must(t, err)
		break
	}
	atEnd, frozen := openReader(t, client, "/t", recordio.ReaderConfig{FromEnd: true}).Cursor(), openReader(t, client, "/t", recordio.ReaderConfig{FromEnd: true})
	expireAll(t, client)
	wantSpan(t, client, "/t", recordio.ReaderConfig{After: atEnd}, nil)
	produce(t, client, recordio.AppenderConfig{}, "d")
	expireAll(t, client)
	produce(t, client, recordio.AppenderConfig{}, "e")

	wantMissed := func(err error, missed int64) {
		t.Helper()
		if expired, ok := errors.AsType[*recordio.ExpiredError](err); !ok || expired.Missed != missed {
			t.Errorf("got %v, want %d missed", err, missed)
		}
	}
	_, err := readAll(openReader(t, client, "/t", recordio.ReaderConfig{After: early.Cursor()}))
	wantMissed(err, 3)
	_, err = openReader(t, client, "/t", recordio.ReaderConfig{After: atEnd}).Count()
	wantMissed(err, 1)
	for _, err := range frozen.Follow() {
		wantMissed(err, 1)
		break
	}
	wantSpan(t, client, "/t", recordio.ReaderConfig{After: early.Cursor(), SkipExpired: func(e *recordio.ExpiredError) { wantMissed(e, 3) }}, []string{"e"})
	if _, err := readAll(unplaced); err != nil {
		t.Errorf("a reader of whatever is oldest got %v", err)
	}
}

func TestCursorFitsOnlyItsTopicAndDoesNotGrow(t *testing.T) {
	_, client := startTopic(t, hourly)
	must(t, errors.Join(client.Snapshot(t.Context(), "/t", "/earlier"), recordio.CreateTopic(t.Context(), client, "/other", hourly)))
	put(t, client, "/file", fileOf(t, "a"))
	empty, _ := openReader(t, client, "/t", recordio.ReaderConfig{}).Cursor().MarshalBinary()
	for range 5 {
		produce(t, client, recordio.AppenderConfig{}, "a")
	}
	cursors := map[string]recordio.Cursor{}
	for _, path := range []string{"/t", "/file"} {
		r := openReader(t, client, path, recordio.ReaderConfig{})
		_, err := readAll(r)
		must(t, err)
		cursors[path] = stored(t, r.Cursor())
	}
	if full, _ := cursors["/t"].MarshalBinary(); len(full) != len(empty) {
		t.Errorf("it grew from %d bytes to %d", len(empty), len(full))
	}
	for _, c := range [][2]string{{"/t", "/earlier"}, {"/t", "/other"}, {"/t", "/file"}, {"/file", "/t"}} {
		if _, err := recordio.OpenReader(t.Context(), client, c[1], recordio.ReaderConfig{After: cursors[c[0]]}); !errors.Is(err, fs.ErrInvalid) {
			t.Errorf("the cursor of %s in %s: %v", c[0], c[1], err)
		}
	}
}

func TestSegmentsReadAsARecordFileWithNoSurvey(t *testing.T) {
	_, client := startTopic(t, hourly)
	a, records := openAppender(t, client, "/t", recordio.AppenderConfig{Producer: "p", BatchBytes: 200, Linger: time.Hour}), numbered("r", 40, 20)
	for part := range slices.Chunk(records, 10) {
		for _, record := range part {
			must(t, a.Add(t.Context(), []byte(record)))
		}
		must(t, a.Flush(t.Context()))
		roll(t, client)
	}
	must(t, a.Close())
	segment := func(name string) []byte {
		file, err := client.Open(t.Context(), "/t/00000000000"+name+".seg")
		must(t, err)
		defer file.Close()
		data, err := io.ReadAll(file)
		must(t, err)
		return data
	}
	data := slices.Concat(segment("1"), segment("2"))
	if !recordio.DetectSegment(data[:128]) || recordio.DetectSegment(fileOf(t, "a")) {
		t.Error("DetectSegment is wrong")
	}
	var got []string
	for start := int64(0); start < int64(len(data)); start += 77 {
		part, err := readAll(recordio.NewReader(bytes.NewReader(data), recordio.ReaderConfig{Split: &recordio.Split{Start: start, End: start + 77}}))
		must(t, err)
		got = append(got, part...)
	}
	if !slices.Equal(got, records[10:30]) {
		t.Errorf("the splits have %d records", len(got))
	}
	var after recordio.Cursor
	for _, want := range records[10:30] {
		r := recordio.NewReader(bytes.NewReader(data), recordio.ReaderConfig{After: after})
		for record, err := range r.All() {
			if err != nil || string(record.Data) != want {
				t.Fatalf("got %q, %v; want %q", record.Data, err, want)
			}
			break
		}
		after = stored(t, r.Cursor())
	}
	if _, err := readAll(recordio.NewReader(bytes.NewReader(slices.Concat(segment("0"), segment("2"))), recordio.ReaderConfig{})); !errors.Is(err, recordio.ErrMissing) {
		t.Errorf("with a segment left out: %v", err)
	}
	if _, err := readAll(recordio.NewReader(bytes.NewReader(slices.Concat(data, data)), recordio.ReaderConfig{})); !errors.As(err, new(*recordio.DamageError)) {
		t.Errorf("with segments repeated: %v", err)
	}
}

func TestConsumerHasOneOwnerAndItsLagIsKnown(t *testing.T) {
	_, client := startTopic(t, hourly)
	ctx := t.Context()
	open := func(name string, cfg recordio.ReaderConfig) *recordio.Consumer {
		c, err := recordio.OpenConsumer(ctx, client, "/t", name, cfg)
		must(t, err)
		t.Cleanup(func() { c.Close() })
		return c
	}
	wantLags := func(want ...recordio.ConsumerInfo) {
		t.Helper()
		got := statTopic(t, client, "/t").Consumers
		for i, c := range got {
			if got[i].Lag = 0; c.Lag > 0 != (c.LagRecords > 0) {
				t.Errorf("got %+v", c)
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
	produce(t, client, recordio.AppenderConfig{Linger: time.Hour}, "a", "b", "c")
	first := open("c", recordio.ReaderConfig{})
	for _, err := range first.All() {
		must(t, err)
		must(t, first.Commit(ctx))
		break
	}
	late := open("late", recordio.ReaderConfig{FromEnd: true})
	wantLags(recordio.ConsumerInfo{Name: "c", LagRecords: 2}, recordio.ConsumerInfo{Name: "late"})

	second := open("c", recordio.ReaderConfig{FromEnd: true})
	wantRecords(t, first.Reader, []string{"b", "c"})
	wantRecords(t, second.Reader, []string{"b", "c"})
	must(t, second.Commit(ctx))
	must(t, recordio.ResetConsumer(ctx, client, "/t", "late", recordio.ReaderConfig{Last: 1}))
	produce(t, client, recordio.AppenderConfig{}, "d")
	for _, err := range []error{first.Commit(ctx), first.Wait(ctx), first.Commit(ctx), late.Wait(ctx)} {
		if !errors.Is(err, recordio.ErrTakenOver) {
			t.Errorf("a former owner got %v", err)
		}
	}
	wantLags(recordio.ConsumerInfo{Name: "c", LagRecords: 1}, recordio.ConsumerInfo{Name: "late", LagRecords: 2})

	expireAll(t, client)
	must(t, recordio.RemoveConsumer(ctx, client, "/t", "c"))
	wantLags(recordio.ConsumerInfo{Name: "late", Missed: 2})
	if _, err := readAll(open("late", recordio.ReaderConfig{}).Reader); !errors.As(err, new(*recordio.ExpiredError)) {
		t.Errorf("a consumer whose place has expired got %v", err)
	}
	for _, err := range []error{recordio.RemoveConsumer(ctx, client, "/t", "c"), recordio.ResetConsumer(ctx, client, "/t", "c", recordio.ReaderConfig{})} {
		if !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("a consumer that is gone: %v", err)
		}
	}
	for _, name := range []string{"", "..", "../_producers", "a\nb"} {
		if err := recordio.RemoveConsumer(ctx, client, "/t", name); !errors.Is(err, fs.ErrInvalid) {
			t.Errorf("the name %q: %v", name, err)
		}
	}
}
