package arrowio_test

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/gfstest"
	"github.com/gfskit/gfskit/recordio"
	"github.com/gfskit/gfskit/recordio/arrowio"
)

func openReader(t *testing.T, client *gfs.Client, path string) *recordio.Reader {
	r, err := recordio.OpenReader(t.Context(), client, path, recordio.ReaderConfig{})
	must(t, err)
	t.Cleanup(func() { r.Close() })
	return r
}

func valuesIn(t *testing.T, client *gfs.Client, path string) string {
	var values []int64
	for batch, err := range arrowio.Batches(openReader(t, client, path).All(), checked(t)) {
		must(t, err)
		values = append(values, valueOf(batch))
	}
	return fmt.Sprint(values)
}

func TestFollowerSeesEveryProducersBatches(t *testing.T) {
	const producers, each = 3, 60 // more than a chunk
	client, ctx := gfstest.Start(t, gfstest.Config{}).Client(), t.Context()
	whole := everyType(t, 20)
	rows := func(sequence uint64) arrow.Record { return whole.NewSlice(int64(sequence), int64(sequence)+30) }
	var group errgroup.Group
	defer func() { must(t, group.Wait()) }()
	next := map[recordio.ProducerID]uint64{}
	for range producers {
		a, err := arrowio.OpenAppender(ctx, client, "/d/batches", whole.Schema(), recordio.AppenderConfig{Uncompressed: true})
		must(t, err)
		next[a.Next().Producer] = 0
		group.Go(func() (err error) {
			for i := uint64(0); i < each && err == nil; i++ {
				batch := rows(i)
				err = a.Add(ctx, batch)
				batch.Release()
			}
			return errors.Join(err, a.Close())
		})
	}
	seen := 0
	for batch, err := range arrowio.Batches(openReader(t, client, "/d/batches").Follow(), checked(t)) {
		must(t, err)
		sequence, known := next[batch.ID.Producer]
		want := rows(sequence)
		if !known || batch.ID.Sequence != sequence || !bytes.Equal(encode(t, batch), encode(t, want)) {
			t.Errorf("batch %v is not its producer's batch %d", batch.ID, sequence)
		}
		want.Release()
		next[batch.ID.Producer]++
		if seen++; seen == producers*each {
			break
		}
	}
}

func TestNamedProducerReplays(t *testing.T) {
	client, ctx := gfstest.Start(t, gfstest.Config{}).Client(), t.Context()
	run := func(cfg recordio.AppenderConfig, values string) error {
		whole := batchOf(t, column(t, int64s, values))
		a, err := arrowio.OpenAppender(ctx, client, "/f", whole.Schema(), cfg)
		must(t, err)
		for i := int64(a.Next().Sequence); i < whole.NumRows() && err == nil; i++ {
			row := whole.NewSlice(i, i+1)
			err = a.Add(ctx, row)
			row.Release()
		}
		return errors.Join(err, a.Flush(ctx), a.Close())
	}
	named := recordio.AppenderConfig{Producer: "p"}
	must(t, run(named, `1, 2`))
	must(t, run(named, `1, 2, 3`))
	must(t, run(recordio.AppenderConfig{Producer: "p", Resume: true}, `0, 0, 0, 4`))
	if err := run(named, `1, 9`); !errors.Is(err, recordio.ErrConflict) {
		t.Errorf("got %v, want a conflict", err)
	}
	if got := valuesIn(t, client, "/f"); got != "[1 2 3 4]" {
		t.Errorf("got %s", got)
	}
}

func TestAppenderRefusals(t *testing.T) {
	client, ctx := gfstest.Start(t, gfstest.Config{}).Client(), t.Context()
	schema, other := number(t, 0).Schema(), batchOf(t, column(t, texts, `"a"`))
	a, err := arrowio.OpenAppender(ctx, client, "/f", schema, recordio.AppenderConfig{})
	must(t, err)

	_, err = a.Append(ctx, other)
	wantText(t, err, `append to /f: the schemas differ: field "c0" is utf8 in the batch but int64 in the appender`)
	err = a.Add(ctx, batchOf(t, column(t, int64s, strings.Repeat("1,", 1<<15)+"1")))
	if wantText(t, err, "limit of 262072 bytes for a record; split it"); !errors.Is(err, gfs.ErrTooLarge) {
		t.Errorf("%v is not ErrTooLarge", err)
	}
	id, err := a.Append(ctx, number(t, 7))
	if must(t, err); id.Sequence != 0 || valuesIn(t, client, "/f") != "[7]" {
		t.Errorf("after the refusals, batch %v left %s", id, valuesIn(t, client, "/f"))
	}
	must(t, a.Close())

	_, err = arrowio.OpenAppender(ctx, client, "/f", other.Schema(), recordio.AppenderConfig{})
	if wantText(t, err, `field "c0" is utf8 in the appender but int64 in the file`); !errors.Is(err, arrowio.ErrSchema) {
		t.Errorf("%v is not ErrSchema", err)
	}

	lines, err := recordio.OpenAppender(ctx, client, "/lines", recordio.AppenderConfig{})
	must(t, err)
	must(t, errors.Join(lines.Add(ctx, []byte("a line")), lines.Close()))
	_, err = arrowio.OpenAppender(ctx, client, "/lines", schema, recordio.AppenderConfig{})
	wantText(t, err, "append to /lines: its first record is not a readable Arrow batch")
}
