package mrarrow_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/format/arrowipc"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrarrow"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

func TestBadBatchesComeAgain(t *testing.T) {
	refuse := &mapreduce.MapJob[arrow.Record, string]{
		Input: mrarrow.ReadBatches(), Output: mapreduce.WriteLines(),
		Map: func(_ *mapreduce.Task, batch arrow.Record, _ func(string)) error {
			batch.Release()
			return errors.New("not this one")
		},
	}
	record, _, err := arrowipc.Encode(batchOf(t, lookup), arrowipc.MaxRecordBytes)
	must(t, err)
	opts := mrtest.Options{
		Inputs: mrtest.Files{"file": ipcFile(t, lookup), "stream": ipcStream(t, plain)},
		Topics: map[string][]string{"topic": {string(record), "no batch"}}, KeepBadRecords: true,
	}
	want, err := mrtest.Run(t.Context(), toJSON, opts)
	must(t, err)
	first, err := mrtest.Run(t.Context(), refuse, opts)
	must(t, err)

	opts.Inputs, opts.Topics = mrtest.Files{"dead": first.BadRecords}, nil
	again, err := mrtest.Run(t.Context(), refuse, opts)
	must(t, err)
	if again.BadRecords != first.BadRecords {
		t.Errorf("the bad records\n%sbecame\n%s", first.BadRecords, again.BadRecords)
	}
	got, err := mrtest.Run(t.Context(), toJSON, opts)
	must(t, err)
	if got.Output != want.Output || strings.Count(got.Output, `"bb"`) != 5 || !strings.HasSuffix(got.BadRecords, `"record":"no batch"}`+"\n") {
		t.Errorf("got\n%s%swant\n%s", got.Output, got.BadRecords, want.Output)
	}
}
