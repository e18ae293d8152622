package recordio_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/gfstest"
	"github.com/gfskit/gfskit/internal/rpc/rpctest"
	"github.com/gfskit/gfskit/recordio"
)

func start(t *testing.T) (*gfstest.Cluster, *gfs.Client) {
	t.Parallel()
	cluster := gfstest.Start(t, gfstest.Config{})
	return cluster, cluster.Client()
}

func connect(t *testing.T, cluster *gfstest.Cluster, cfg gfs.Config) *gfs.Client {
	cfg.Masters = []string{cluster.MasterAddr()}
	client, err := gfs.Connect(t.Context(), cfg)
	must(t, err)
	t.Cleanup(func() { client.Close() })
	return client
}

func openAppender(t *testing.T, client *gfs.Client, path string, cfg recordio.AppenderConfig) *recordio.Appender {
	t.Helper()
	a, err := recordio.OpenAppender(t.Context(), client, path, cfg)
	must(t, err)
	return a
}

func openReader(t *testing.T, client *gfs.Client, path string, cfg recordio.ReaderConfig) *recordio.Reader {
	t.Helper()
	r, err := recordio.OpenReader(t.Context(), client, path, cfg)
	must(t, err)
	t.Cleanup(func() { r.Close() })
	return r
}

func addAll(t *testing.T, a *recordio.Appender, records []string) error {
	for _, record := range records {
		if err := a.Add(t.Context(), []byte(record)); err != nil {
			break // Close has it too
		}
	}
	return a.Close()
}

// numbered returns records that do not compress.
func numbered(prefix string, n, size int) []string {
	records, noise := make([]string, n), make([]byte, size)
	random := rand.NewChaCha8([32]byte{})
	for i := range records {
		_, _ = random.Read(noise)
		records[i] = fmt.Sprintf("%s %d %s", prefix, i, noise)
	}
	return records
}

func TestGoroutinesShareAnAppenderAndEachKeepsItsOrder(t *testing.T) {
	_, client := start(t)
	a := openAppender(t, client, "/new/queue", recordio.AppenderConfig{Linger: time.Hour})
	var acknowledged sync.Map
	var wg sync.WaitGroup
	for g := range 32 {
		wg.Go(func() {
			var last uint64
			for _, record := range numbered(fmt.Sprint(g), 20, 4000) {
				id, err := a.Append(t.Context(), []byte(record))
				if err != nil || id.Sequence < last {
					t.Errorf("got %v after %d, error %v", id, last, err)
				}
				last = id.Sequence
				acknowledged.Store(id, record)
			}
		})
	}
	wg.Wait()
	next := uint64(0)
	for record, err := range openReader(t, client, "/new/queue", recordio.ReaderConfig{}).All() {
		if want, _ := acknowledged.Load(record.ID); err != nil || want != string(record.Data) || record.ID.Sequence != next {
			t.Fatalf("record %d is %v: %.20q, error %v", next, record.ID, record.Data, err)
		}
		next++
	}
	if must(t, a.Close()); next != 32*20 {
		t.Errorf("read %d records", next)
	}
	if err := a.Add(t.Context(), nil); !errors.Is(err, fs.ErrClosed) {
		t.Errorf("after Close: %v", err)
	}
}

func TestLostRepliesLeaveDuplicatesThatNoReaderSees(t *testing.T) {
	cluster, client := start(t)
	var link rpctest.Link
	a := openAppender(t, connect(t, cluster, gfs.Config{Dial: link.Dial}), "/q", recordio.AppenderConfig{})
	records := numbered("r", 60, 50_000)
	for i, record := range records {
		if i%2 == 1 && !link.Losing() {
			link.LoseReply()
		}
		_, err := a.Append(t.Context(), []byte(record))
		must(t, err)
	}
	must(t, a.Close())
	r := openReader(t, client, "/q", recordio.ReaderConfig{})
	if wantRecords(t, r, records); r.Stats().Duplicates == 0 {
		t.Error("the file holds no duplicate, so this shows nothing")
	}

	// A copy, padding and all, under another chunk size.
	file, err := client.Open(t.Context(), "/q")
	must(t, err)
	defer file.Close()
	other := gfstest.Start(t, gfstest.Config{Chunkservers: 1, ChunkSize: 17 << 16}).Client()
	w, err := other.Create(t.Context(), "/copy")
	must(t, err)
	size, err := io.Copy(w, file)
	must(t, errors.Join(err, w.Close()))
	copied, err := other.Open(t.Context(), "/copy")
	must(t, err)
	defer copied.Close()
	splits, err := recordio.Splits(copied, size, other.ChunkSize())
	must(t, err)
	var got []string
	for _, split := range splits {
		part, err := readAll(openReader(t, other, "/copy", recordio.ReaderConfig{Split: &split}))
		must(t, err)
		got = append(got, part...)
	}
	if !slices.Equal(got, records) {
		t.Errorf("%d splits have %d records, want %d", len(splits), len(got), len(records))
	}
}

func TestFollowerOutlivesEveryServerAndSnapshots(t *testing.T) {
	cluster, client := start(t)
	a := openAppender(t, client, "/q", recordio.AppenderConfig{})
	ctx, cancel := context.WithCancel(t.Context())
	r, err := recordio.OpenReader(ctx, connect(t, cluster, gfs.Config{}), "/q", recordio.ReaderConfig{})
	must(t, err)
	defer r.Close()
	followed := make(chan string)
	go func() {
		for record, err := range r.Follow() {
			if err != nil {
				record.Data = []byte(err.Error())
			}
			followed <- string(record.Data)
		}
	}()
	for i, record := range numbered("r", 40, 100_000) {
		switch {
		case i%10 == 3:
			cluster.StopChunkserver(i / 10 % 3)
		case i%10 == 6:
			cluster.StartChunkserver(i / 10 % 3)
		case i == 18:
			cluster.RestartMaster()
		case i%10 == 9:
			must(t, client.Snapshot(ctx, "/q", fmt.Sprint("/snapshot", i)))
		}
		must(t, a.Add(ctx, []byte(record))) // only the linger sends it
		if got := <-followed; got != record {
			t.Fatalf("record %d is %.100q", i, got)
		}
	}
	if cancel(); !strings.Contains(<-followed, context.Canceled.Error()) {
		t.Error("the follower did not end with its context")
	}
}

func TestNamedProducerReplaysResumesAndRefusesOtherInput(t *testing.T) {
	_, client := start(t)
	named, records := recordio.AppenderConfig{Producer: "daily"}, numbered("r", 100, 100)
	for i, n := range []int{30, 10, 70} {
		named.BatchBytes = 500 + 700*i // each run cuts its blocks differently
		must(t, addAll(t, openAppender(t, client, "/q", named), records[:n]))
	}
	if err := addAll(t, openAppender(t, client, "/q", named), slices.Concat(records[:50], []string{"other"}, records[51:])); !errors.Is(err, recordio.ErrConflict) || !strings.Contains(err.Error(), `/q: `) {
		t.Errorf("other input: %v", err)
	}

	must(t, client.Snapshot(t.Context(), "/q", "/snapshot"))
	named.Resume = true
	for path, want := range map[string]uint64{"/q": 70, "/snapshot": 70, "/tomorrow": 0} {
		a := openAppender(t, client, path, named)
		if a.Next().Sequence != want {
			t.Fatalf("%s resumes at %v, want %d", path, a.Next(), want)
		}
		must(t, addAll(t, a, records[want:]))
		r := openReader(t, client, path, recordio.ReaderConfig{})
		if wantRecords(t, r, records); r.Stats().Duplicates != 0 {
			t.Errorf("%s: replays stored %d duplicates", path, r.Stats().Duplicates)
		}
	}
}

func TestTwinsOfOneNameLeaveEachRecordOnce(t *testing.T) {
	_, client := start(t)
	records := numbered("r", 3000, 500)
	var wg sync.WaitGroup
	for i := range 3 {
		a := openAppender(t, client, "/q", recordio.AppenderConfig{Producer: "twin", BatchBytes: 20_000 + 7_000*i})
		wg.Go(func() {
			if err := addAll(t, a, records); err != nil {
				t.Error(err)
			}
		})
	}
	wg.Wait()
	wantRecords(t, openReader(t, client, "/q", recordio.ReaderConfig{}), records)
}

func TestTwinThatLosesARaceIsNotAcknowledged(t *testing.T) {
	_, client := start(t)
	named := recordio.AppenderConfig{Producer: "twin"}
	winner, loser := openAppender(t, client, "/q", named), openAppender(t, client, "/q", named)
	// Having just appended, the loser sends its next block before it reads the winner's.
	_, err := loser.Append(t.Context(), []byte("shared"))
	must(t, errors.Join(err, addAll(t, winner, []string{"shared", "first"})))
	if _, err := loser.Append(t.Context(), []byte("second")); !errors.Is(err, recordio.ErrConflict) {
		t.Errorf("the loser got %v", err)
	}
	wantRecords(t, openReader(t, client, "/q", recordio.ReaderConfig{}), []string{"shared", "first"})
}

func TestTwinThatWasIdleAddsNothingToTheOthersRecords(t *testing.T) {
	_, client := start(t)
	named := recordio.AppenderConfig{Producer: "twin", Linger: time.Hour}
	idle := openAppender(t, client, "/q", named)
	must(t, addAll(t, openAppender(t, client, "/q", named), []string{"a"}))
	if err := addAll(t, idle, []string{"x", "y", "z"}); !errors.Is(err, recordio.ErrConflict) {
		t.Errorf("the idle twin got %v", err)
	}
	wantRecords(t, openReader(t, client, "/q", recordio.ReaderConfig{}), []string{"a"})
}

func TestLargestRecordFitsWhateverItHolds(t *testing.T) {
	_, client := start(t)
	a := openAppender(t, client, "/q", recordio.AppenderConfig{Uncompressed: true})
	markers := bytes.Repeat(fileOf(t, "")[:4], a.MaxRecordSize())
	if err := a.Add(t.Context(), markers[:a.MaxRecordSize()+1]); !errors.Is(err, gfs.ErrTooLarge) || !strings.Contains(err.Error(), "262072 bytes") {
		t.Errorf("one byte over: %v", err)
	}
	records := []string{"", string(markers[:a.MaxRecordSize()]), ""}
	must(t, addAll(t, a, records))
	wantRecords(t, openReader(t, client, "/q", recordio.ReaderConfig{}), records)
}

func TestProducerIsHeldBackAndThenToldOfTheFailure(t *testing.T) {
	cluster, _ := start(t)
	a := openAppender(t, connect(t, cluster, gfs.Config{Timeout: 300 * time.Millisecond}), "/q", recordio.AppenderConfig{BatchBytes: 10_000})
	cluster.StopChunkserver(0)
	cluster.StopChunkserver(1)
	accepted := 0
	for a.Add(t.Context(), make([]byte, 1000)) == nil {
		accepted++
	}
	if accepted > 20 {
		t.Errorf("%d records were buffered, more than two blocks", accepted)
	}
	<-a.Done()
	_, err := a.Append(t.Context(), nil)
	for _, err := range []error{err, a.Flush(t.Context()), a.Close()} {
		if !errors.Is(err, gfs.ErrUnavailable) {
			t.Errorf("got %v", err)
		}
	}
}

func put(t *testing.T, client *gfs.Client, path string, parts ...[]byte) {
	w, err := client.Create(t.Context(), path)
	must(t, err)
	_, err = w.Write(slices.Concat(parts...))
	must(t, errors.Join(err, w.Close()))
}

func TestFileOfSomethingElseIsOpenedOnlyToSalvage(t *testing.T) {
	_, client := start(t)
	for _, zeros := range []int{0, 100_000} {
		path := fmt.Sprint("/text", zeros)
		put(t, client, path, make([]byte, zeros), []byte("prose\n"), fileOf(t, "a"))
		_, appendErr := recordio.OpenAppender(t.Context(), client, path, recordio.AppenderConfig{})
		_, readErr := recordio.OpenReader(t.Context(), client, path, recordio.ReaderConfig{})
		for op, err := range map[string]error{"append to": appendErr, "read": readErr} {
			if !errors.Is(err, recordio.ErrNotRecords) || err.Error() != op+" "+path+": it is not a record file" {
				t.Errorf("%s %s: got %v", op, path, err)
			}
		}
		wantRecords(t, openReader(t, client, path, recordio.ReaderConfig{Salvage: func(*recordio.DamageError) {}}), []string{"a"})
	}
}

func TestFileMayStartWithPadding(t *testing.T) {
	_, client := start(t)
	for _, zeros := range []int{1, 66, 100_000} {
		path, data := fmt.Sprint("/padded", zeros), slices.Concat(make([]byte, zeros), fileOf(t, "a"))
		if !recordio.Detect(data) || recordio.Detect(data[:zeros]) {
			t.Errorf("Detect is wrong about %d zeros", zeros)
		}
		put(t, client, path, data)
		must(t, addAll(t, openAppender(t, client, path, recordio.AppenderConfig{}), []string{"b"}))
		wantRecords(t, openReader(t, client, path, recordio.ReaderConfig{}), []string{"a", "b"})
	}
}
