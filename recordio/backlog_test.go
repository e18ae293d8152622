package recordio_test

import (
	"errors"
	"io/fs"
	"testing"

	"github.com/gfskit/gfskit/recordio"
)

func TestBacklogGoesOnWhereTheLastOneEnded(t *testing.T) {
	_, client := startTopic(t, hourly)
	var last recordio.Backlog
	expect := func(what string, records, missed int64, first, final string) {
		t.Helper()
		got, err := recordio.StatBacklog(t.Context(), client, "/t", last.Next)
		must(t, err)
		if got.Records != records || got.Missed != missed || got.First != first || got.Last != final || got.Oldest.IsZero() != (records == 0) {
			t.Errorf("%s: the backlog is %+v", what, got)
		}
		if got.First == last.Last && got.Start != last.End {
			t.Errorf("%s: the backlog starts at byte %d, and the last one ended at %d", what, got.Start, last.End)
		}
		last = *got
	}
	const zero, one, two, three = "000000000000.seg", "000000000001.seg", "000000000002.seg", "000000000003.seg"
	expect("an empty topic", 0, 0, zero, zero)
	produce(t, client, recordio.AppenderConfig{}, "a", "b")
	expect("two records", 2, 0, zero, zero)
	produce(t, client, recordio.AppenderConfig{}, "c")
	roll(t, client)
	produce(t, client, recordio.AppenderConfig{}, "d")
	expect("a roll", 2, 0, zero, one)
	expireAll(t, client)
	expireAll(t, client)
	expect("the expiry of what was read", 0, 0, two, two)
	produce(t, client, recordio.AppenderConfig{}, "e", "f", "g")
	expireAll(t, client)
	expireAll(t, client)
	produce(t, client, recordio.AppenderConfig{}, "h")
	expect("the expiry of what was not", 1, 3, three, three)
}

func TestBacklogRefusesASnapshotThatHasGoneAnotherWay(t *testing.T) {
	_, client := startTopic(t, hourly)
	ctx := t.Context()
	produce(t, client, recordio.AppenderConfig{}, "a")
	must(t, client.Snapshot(ctx, "/t", "/earlier"))
	produce(t, client, recordio.AppenderConfig{}, "b")
	read, err := recordio.StatBacklog(ctx, client, "/t", nil)
	must(t, err)
	must(t, client.Replace(ctx, "/earlier", "/t"))
	for _, records := range [][]string{nil, {"another record"}, {"c", "d", "e"}} {
		produce(t, client, recordio.AppenderConfig{}, records...)
		if got, err := recordio.StatBacklog(ctx, client, "/t", read.Next); !errors.Is(err, fs.ErrInvalid) {
			t.Errorf("after %q, the backlog is %+v and the error %v", records, got, err)
		}
	}
}
