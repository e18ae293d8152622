package arrowio_test

import (
	"bytes"
	"context"
	"errors"
	"log/slog"
	"sync"
	"testing"
	"time"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/gfs/gfstest"
	"github.com/gfskit/gfskit/recordio"
	"github.com/gfskit/gfskit/recordio/arrowio"
)

func TestATopicNeedsNothingFromItsStart(t *testing.T) {
	t.Parallel()
	client := gfstest.Start(t, gfstest.Config{}).Client()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	var keeper sync.WaitGroup
	defer keeper.Wait()
	defer cancel()
	must(t, recordio.CreateTopic(ctx, client, "/t", recordio.TopicConfig{KeepBytes: 2 << 20, SegmentBytes: 1 << 20}))

	whole := everyType(t, 20) // dictionaries too
	rows := func(sequence uint64) arrow.Record { return whole.NewSlice(int64(sequence%60), int64(sequence%60)+30) }
	named := recordio.AppenderConfig{Producer: "p", Resume: true, Uncompressed: true}
	add := func(a *arrowio.Appender) int {
		batch := rows(a.Next().Sequence)
		defer batch.Release()
		must(t, a.Add(ctx, batch))
		return len(encode(t, batch))
	}
	a, err := arrowio.OpenAppender(ctx, client, "/t", whole.Schema(), named)
	must(t, err)
	for size := 0; size < 5<<20; {
		size += add(a)
	}
	must(t, a.Close())
	total := a.Next().Sequence

	keeper.Go(func() { recordio.KeepTopics(ctx, client, slog.New(slog.DiscardHandler)) })
	for held := total; held == total; time.Sleep(10 * time.Millisecond) {
		info, err := recordio.StatTopic(ctx, client, "/t")
		must(t, err)
		held = uint64(info.Records)
	}

	a, err = arrowio.OpenAppender(ctx, client, "/t", whole.Schema(), named)
	must(t, err)
	_, err = arrowio.OpenAppender(ctx, client, "/t", number(t, 0).Schema(), named)
	if !errors.Is(err, arrowio.ErrSchema) {
		t.Fatalf("another schema: %v", err)
	}
	add(a)
	must(t, a.Close()) // the one that was refused has not taken its name

	// read checks every batch up to the last, and returns the first's sequence number.
	read := func(cfg recordio.ReaderConfig) (first uint64) {
		cfg.SkipExpired = func(*recordio.ExpiredError) {}
		r, err := recordio.OpenReader(ctx, client, "/t", cfg)
		must(t, err)
		defer r.Close()
		var last uint64
		first = total
		for batch, err := range arrowio.Batches(r.All(), checked(t)) {
			must(t, err)
			want := rows(batch.ID.Sequence)
			if !bytes.Equal(encode(t, batch), encode(t, want)) || batch.Time.IsZero() {
				t.Errorf("batch %v, of %v, differs", batch.ID, batch.Time)
			}
			want.Release()
			first, last = min(first, batch.ID.Sequence), batch.ID.Sequence
		}
		if last != total {
			t.Errorf("the last batch is %d, want %d", last, total)
		}
		return first
	}
	if read(recordio.ReaderConfig{}) == 0 {
		t.Error("the first batch has not expired")
	}
	if first := read(recordio.ReaderConfig{Last: 3}); first != total-2 {
		t.Errorf("the last three batches start at %d, want %d", first, total-2)
	}
}
