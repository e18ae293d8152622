package recordio_test

import (
	"context"
	"errors"
	"io/fs"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/block"
	"github.com/gfskit/gfskit/internal/rpc/rpctest"
	"github.com/gfskit/gfskit/recordio"
)

// bounded turns an endless loop into a failure.
func bounded(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
	t.Cleanup(cancel)
	return ctx
}

func setAttribute(t *testing.T, client *gfs.Client, path, name, value string) {
	t.Helper()
	var tx gfs.Transaction
	tx.SetAttribute(path, name, value)
	must(t, client.Transact(t.Context(), &tx))
}

func TestRecordBeforeUntilIsNotMissedForComingLate(t *testing.T) {
	cluster, client := startTopic(t, hourly)
	var batch block.Batch
	batch.Add([]byte("late"))
	late := (&block.Encoder{Flags: block.InTopic}).Encode(batch)
	var network rpctest.Network
	cfg := recordio.ReaderConfig{Until: time.Now()}
	follower := openReader(t, connect(t, cluster, gfs.Config{Dial: network.Dialer("follower")}), "/t", cfg)
	counter := openReader(t, client, "/t", cfg)
	segment, err := client.Open(t.Context(), "/t/000000000000.seg")
	must(t, err)
	defer segment.Close()
	_, err = segment.AppendOnce(t.Context(), late, nil)
	must(t, err)

	must(t, counter.Wait(t.Context()))
	if n, err := counter.Count(); n != 1 || err != nil {
		t.Errorf("counted %d, %v", n, err)
	}
	// The outage outlasts the time that a follower gives an idle topic.
	time.AfterFunc(1200*time.Millisecond, network.Isolate("follower"))
	followed := 0
	for _, err := range follower.Follow() {
		must(t, err)
		followed++
	}
	if followed != 1 {
		t.Errorf("followed %d records", followed)
	}
}

func TestOwnerIsFencedThoughASnapshotHasTakenItsTopicsPlace(t *testing.T) {
	_, client := startTopic(t, hourly)
	ctx, resume := t.Context(), recordio.AppenderConfig{Producer: "p", Resume: true}
	old := openAppender(t, client, "/t", resume)
	must(t, old.AppendBatch(ctx, batchOf("a"), nil))
	must(t, errors.Join(client.Rename(ctx, "/t", "/moved"), client.Snapshot(ctx, "/moved", "/t")))
	must(t, addAll(t, openAppender(t, client, "/moved", resume), []string{"b"}))
	if err := addAll(t, old, []string{"from the old owner"}); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the old owner got %v", err)
	}
	wantRecords(t, openReader(t, client, "/moved", recordio.ReaderConfig{}), []string{"a", "b"})
}

func TestSegmentThatWasPutBackFromACopyIsRead(t *testing.T) {
	_, client := startTopic(t, hourly)
	produce(t, client, recordio.AppenderConfig{}, "a")
	roll(t, client)
	produce(t, client, recordio.AppenderConfig{}, "b")
	const first = "/t/000000000000.seg"
	saved, err := fs.ReadFile(client.FS(t.Context()), first[1:])
	must(t, errors.Join(err, client.Purge(t.Context(), first)))
	put(t, client, first, saved)
	r, err := recordio.OpenReader(bounded(t), client, "/t", recordio.ReaderConfig{})
	must(t, err)
	defer r.Close()
	wantRecords(t, r, []string{"a", "b"})
}

func TestEditedAttributesSendNobodyRoundInCircles(t *testing.T) {
	_, client := startTopic(t, hourly)
	ctx := bounded(t)
	must(t, client.Mkdir(ctx, "/t/_consumers/c"))
	setAttribute(t, client, "/t/_consumers/c", "topic.state", `{"position":{"number":-5}}`)
	if consumers := statTopic(t, client, "/t").Consumers; consumers != nil {
		t.Errorf("the consumers are %+v", consumers)
	}
	for _, open := range []string{"0.seg", "000000000000", "+00000000000.seg", "9223372036854775807.seg"} {
		setAttribute(t, client, "/t", gfs.OpenFileAttribute, open)
		if _, err := recordio.StatTopic(ctx, client, "/t"); !errors.Is(err, recordio.ErrNotTopic) {
			t.Errorf("with the open segment %q: %v", open, err)
		}
	}
	// The keeper must not look for each of the segments that never were.
	put(t, client, "/t/999999999998.seg")
	setAttribute(t, client, "/t", gfs.OpenFileAttribute, "999999999998.seg")
	must(t, recordio.Upkeep(ctx, client, "/t", time.Now().Add(2*time.Hour)))
}

func TestKeeperFinishesWorkThatOutlastsAVisit(t *testing.T) {
	_, client := startTopic(t, recordio.TopicConfig{KeepBytes: 1})
	produce(t, client, recordio.AppenderConfig{Producer: "p"}, "a")
	must(t, recordio.Upkeep(t.Context(), client, "/t", time.Now().Add(2*time.Hour)))
	produce(t, client, recordio.AppenderConfig{}, "b")
	visit := recordio.Visitor(client, "/t", time.Microsecond)
	eventually(t, "a visit succeeds", func() bool { return visit(t.Context()) == nil })
	wantRecords(t, openReader(t, client, "/t", recordio.ReaderConfig{}), []string{"b"})
}

func TestFollowerOfASegmentWithNoSuccessorEndsWithItsContext(t *testing.T) {
	_, client := startTopic(t, hourly)
	var tx gfs.Transaction
	tx.MakeFinal("/t/000000000000.seg")
	must(t, client.Transact(t.Context(), &tx))
	ctx, cancel := context.WithCancel(t.Context())
	r, err := recordio.OpenReader(ctx, client, "/t", recordio.ReaderConfig{})
	must(t, err)
	defer r.Close()
	time.AfterFunc(200*time.Millisecond, cancel)
	if err := r.Wait(bounded(t)); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestConsumerIsNotPlacedPastTheEnd(t *testing.T) {
	_, client := startTopic(t, hourly)
	ctx := t.Context()
	must(t, client.Snapshot(ctx, "/t", "/earlier"))
	produce(t, client, recordio.AppenderConfig{}, "a")
	past := recordio.ReaderConfig{After: openReader(t, client, "/t", recordio.ReaderConfig{FromEnd: true}).Cursor()}
	if _, err := recordio.OpenConsumer(ctx, client, "/earlier", "c", past); !errors.Is(err, fs.ErrInvalid) {
		t.Errorf("a new consumer: %v", err)
	}
	c, err := recordio.OpenConsumer(ctx, client, "/earlier", "c", recordio.ReaderConfig{})
	must(t, err)
	defer c.Close()
	if err := recordio.ResetConsumer(ctx, client, "/earlier", "c", past); !errors.Is(err, fs.ErrInvalid) {
		t.Errorf("a reset: %v", err)
	}
}
