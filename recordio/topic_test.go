package recordio_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/gfstest"
	"github.com/gfskit/gfskit/recordio"
)

const mib = 1 << 20

// startTopic returns a small cluster with the topic /t.
func startTopic(t *testing.T, cfg recordio.TopicConfig) (*gfstest.Cluster, *gfs.Client) {
	t.Parallel()
	cluster := gfstest.Start(t, gfstest.Config{Chunkservers: 1})
	must(t, recordio.CreateTopic(t.Context(), cluster.Client(), "/t", cfg))
	return cluster, cluster.Client()
}

// hourly rolls at each upkeep, and expires only when the test says so.
var hourly = recordio.TopicConfig{Keep: time.Hour, SegmentAge: time.Second}

func roll(t *testing.T, client *gfs.Client) {
	t.Helper()
	must(t, recordio.Upkeep(t.Context(), client, "/t", time.Now().Add(time.Minute)))
}

func expireAll(t *testing.T, client *gfs.Client) {
	t.Helper()
	must(t, recordio.Upkeep(t.Context(), client, "/t", time.Now().Add(2*time.Hour)))
}

func produce(t *testing.T, client *gfs.Client, cfg recordio.AppenderConfig, records ...string) {
	t.Helper()
	must(t, addAll(t, openAppender(t, client, "/t", cfg), records))
}

func statTopic(t *testing.T, client *gfs.Client, path string) *recordio.TopicInfo {
	t.Helper()
	info, err := recordio.StatTopic(t.Context(), client, path)
	must(t, err)
	return info
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting until", what)
		}
	}
}

func TestTopicRollsBySizeAndKeepsItsNewestBytes(t *testing.T) {
	_, client := startTopic(t, recordio.TopicConfig{KeepBytes: 2 * mib})
	records := numbered("r", 120, 50_000)
	produce(t, client, recordio.AppenderConfig{}, records...)
	wantRecords(t, openReader(t, client, "/t", recordio.ReaderConfig{}), records)
	if info := statTopic(t, client, "/t"); info.Records != 120 || info.Segments < 6 {
		t.Errorf("before expiry: %+v", info)
	}

	must(t, recordio.Upkeep(t.Context(), client, "/t", time.Now()))
	info := statTopic(t, client, "/t")
	usage, err := client.Usage(t.Context(), "/t")
	if must(t, err); info.Bytes < 2*mib || info.Bytes >= 3*mib || usage.Bytes != info.Bytes {
		t.Errorf("after expiry: %+v, with %d bytes of files", info, usage.Bytes)
	}
	wantRecords(t, openReader(t, client, "/t", recordio.ReaderConfig{}), records[120-info.Records:])
}

func TestKeeperExpiresAnIdleTopicButNotItsSnapshot(t *testing.T) {
	_, client := startTopic(t, recordio.TopicConfig{Keep: time.Second})
	produce(t, client, recordio.AppenderConfig{}, "a", "b")
	must(t, client.Snapshot(t.Context(), "/t", "/copy"))
	ctx, stop := context.WithCancel(t.Context())
	done := make(chan struct{})
	go func() { defer close(done); recordio.KeepTopics(ctx, client, nil) }()
	defer func() { stop(); <-done }()

	eventually(t, "the topic is empty", func() bool { return statTopic(t, client, "/t").Records == 0 })
	if info := statTopic(t, client, "/t"); info.Segments != 1 || info.Bytes != 0 || !info.Oldest.IsZero() || info.Copy {
		t.Errorf("the topic: %+v", info)
	}
	if info := statTopic(t, client, "/copy"); info.Records != 2 || info.Segments != 1 || !info.Copy {
		t.Errorf("the copy: %+v", info)
	}
	must(t, recordio.SetTopic(t.Context(), client, "/copy", func(*recordio.TopicConfig) {}))
	eventually(t, "the copy is empty", func() bool { return statTopic(t, client, "/copy").Records == 0 })
	if paths, err := recordio.ListTopics(t.Context(), client); err != nil || !slices.Equal(paths, []string{"/copy", "/t"}) {
		t.Errorf("the topics are %q, %v", paths, err)
	}
}

func TestTopicExpiresThoughItsQuotaHasNoRoomToRoll(t *testing.T) {
	_, client := startTopic(t, hourly)
	named := recordio.AppenderConfig{Producer: "p", Resume: true}
	crashed := openAppender(t, client, "/t", named)
	defer crashed.Close()
	must(t, errors.Join(crashed.AppendBatch(t.Context(), batchOf("a", "b"), nil), client.SetFileQuota(t.Context(), "/t", 4)))
	if err := recordio.Upkeep(t.Context(), client, "/t", time.Now().Add(time.Minute)); !errors.Is(err, gfs.ErrQuota) {
		t.Errorf("a roll gave %v", err)
	}
	expireAll(t, client)
	produce(t, client, recordio.AppenderConfig{Producer: "p"}, "a", "b", "c")
	wantSpan(t, client, "/t", recordio.ReaderConfig{}, []string{"c"})
}

func TestEmptySegmentNeverRolls(t *testing.T) {
	_, client := startTopic(t, hourly)
	roll(t, client)
	produce(t, client, recordio.AppenderConfig{}, "a")
	roll(t, client)
	roll(t, client)
	if info := statTopic(t, client, "/t"); info.Segments != 2 || info.Records != 1 {
		t.Errorf("got %+v", info)
	}
}

func TestWhatIsNoTopicIsRefused(t *testing.T) {
	_, client := startTopic(t, hourly)
	ctx := t.Context()
	produce(t, client, recordio.AppenderConfig{}, "a")
	must(t, client.Snapshot(ctx, "/t/000000000000.seg", "/segment"))
	_, statErr := recordio.StatTopic(ctx, client, "/segment")
	_, consumerErr := recordio.OpenConsumer(ctx, client, "/", "c", recordio.ReaderConfig{})
	_, segmentErr := recordio.OpenAppender(ctx, client, "/t/000000000000.seg", recordio.AppenderConfig{})
	_, copyErr := recordio.OpenAppender(ctx, client, "/segment", recordio.AppenderConfig{})
	_, timeErr := recordio.OpenReader(ctx, client, "/segment", recordio.ReaderConfig{Since: time.Now()})
	_, dirErr := recordio.OpenReader(ctx, client, "/", recordio.ReaderConfig{})
	_, strayErr := recordio.OpenAppender(ctx, client, "/t/stray", recordio.AppenderConfig{})
	for i, c := range []struct{ got, want error }{
		{strayErr, fs.ErrInvalid}, {recordio.CreateTopic(ctx, client, "/t/inner", hourly), fs.ErrInvalid},
		{statErr, recordio.ErrNotTopic}, {consumerErr, recordio.ErrNotTopic},
		{segmentErr, fs.ErrInvalid}, {copyErr, fs.ErrInvalid}, {timeErr, fs.ErrInvalid}, {dirErr, gfs.ErrIsDir},
		{recordio.CreateTopic(ctx, client, "/t", hourly), fs.ErrExist},
		{recordio.CreateTopic(ctx, client, "/u", recordio.TopicConfig{Keep: time.Millisecond}), fs.ErrInvalid},
		{recordio.SetTopic(ctx, client, "/t", func(c *recordio.TopicConfig) { c.SegmentBytes = 1000 }), fs.ErrInvalid},
	} {
		if !errors.Is(c.got, c.want) {
			t.Errorf("case %d: got %v, want %v", i, c.got, c.want)
		}
	}
	wantRecords(t, openReader(t, client, "/segment", recordio.ReaderConfig{}), []string{"a"})
}

func TestReplacedTopicIsNotTakenForTheOldOne(t *testing.T) {
	_, client := startTopic(t, hourly)
	a := openAppender(t, client, "/t", recordio.AppenderConfig{})
	_, err := a.Append(t.Context(), []byte("old"))
	must(t, err)
	roll(t, client)
	r := openReader(t, client, "/t", recordio.ReaderConfig{})
	must(t, errors.Join(client.Rename(t.Context(), "/t", "/moved"), recordio.CreateTopic(t.Context(), client, "/t", hourly)))
	produce(t, client, recordio.AppenderConfig{}, "new")
	if got, err := readAll(r); got != nil || !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the reader got %q, %v", got, err)
	}
	if err := addAll(t, a, []string{"lost"}); !errors.Is(err, fs.ErrNotExist) || a.Acknowledged() != 1 {
		t.Errorf("the appender got %v after %d records", err, a.Acknowledged())
	}
}

func TestSegmentThatWasRemovedByHandIsReportedUntilItExpires(t *testing.T) {
	_, client := startTopic(t, hourly)
	for _, record := range []string{"a", "b", "c"} {
		produce(t, client, recordio.AppenderConfig{}, record)
		roll(t, client)
	}
	must(t, client.Purge(t.Context(), "/t/000000000001.seg"))
	if got, err := readAll(openReader(t, client, "/t", recordio.ReaderConfig{})); !slices.Equal(got, []string{"a"}) || err == nil {
		t.Errorf("got %q, %v", got, err)
	}
	told := 0
	wantRecords(t, openReader(t, client, "/t", recordio.ReaderConfig{Salvage: func(*recordio.DamageError) { told++ }}), []string{"a", "c"})
	expireAll(t, client)
	if info := statTopic(t, client, "/t"); told != 1 || info.Segments != 1 || info.Records != 0 {
		t.Errorf("salvage was told %d times, and expiry left %+v", told, info)
	}
}

func TestTopicFromAFileHasEachRecordOnceAndItsNamesCarryOn(t *testing.T) {
	_, client := start(t)
	named, records := recordio.AppenderConfig{Producer: "daily"}, numbered("line\n", 60, 50_000)
	must(t, addAll(t, openAppender(t, client, "/file", named), records[:50]))
	file, err := client.Open(t.Context(), "/file")
	must(t, err)
	defer file.Close()
	twice := fileOf(t, "other")
	for range 2 {
		_, err := file.Append(t.Context(), twice)
		must(t, err)
	}
	want := slices.Concat(records[:50], []string{"other"})
	must(t, recordio.CreateTopicFrom(t.Context(), client, "/new/t", recordio.TopicConfig{SegmentBytes: mib}, openReader(t, client, "/file", recordio.ReaderConfig{})))
	wantRecords(t, openReader(t, client, "/new/t", recordio.ReaderConfig{}), want)
	if info := statTopic(t, client, "/new/t"); info.Records != 51 || info.Segments != 4 || info.Copy {
		t.Errorf("got %+v", info)
	}
	must(t, addAll(t, openAppender(t, client, "/new/t", named), records[:7]))
	must(t, addAll(t, openAppender(t, client, "/new/t", named), records))
	wantRecords(t, openReader(t, client, "/new/t", recordio.ReaderConfig{}), slices.Concat(want, records[50:]))
}

func TestTopicFromADamagedFileAppearsOnlyWithSalvage(t *testing.T) {
	_, client := start(t)
	a := openAppender(t, client, "/file", recordio.AppenderConfig{})
	for i := range 3 {
		_, err := a.Append(t.Context(), fmt.Append(nil, i))
		must(t, err)
	}
	file, err := client.Open(t.Context(), "/file")
	must(t, errors.Join(err, a.Close()))
	defer file.Close()
	_, err = file.WriteAt([]byte("damage"), 100)
	must(t, err)

	err = recordio.CreateTopicFrom(t.Context(), client, "/t", hourly, openReader(t, client, "/file", recordio.ReaderConfig{}))
	if left, _ := gfs.Collect(client.List(t.Context(), "/")); !errors.As(err, new(*recordio.DamageError)) || len(left) != 1 {
		t.Errorf("got %v, and %d entries", err, len(left))
	}
	must(t, recordio.CreateTopicFrom(t.Context(), client, "/t", hourly, openReader(t, client, "/file", recordio.ReaderConfig{Salvage: func(*recordio.DamageError) {}})))
	wantRecords(t, openReader(t, client, "/t", recordio.ReaderConfig{}), []string{"0", "2"})
}
