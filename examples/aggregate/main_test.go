package main

import (
	"errors"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/gfskit/gfskit/mapreduce/mrtest"
	"github.com/gfskit/gfskit/recordio"
	"github.com/gfskit/gfskit/recordio/arrowio"
)

func TestAggregate(t *testing.T) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	batch, _, err := array.RecordFromJSON(memory.DefaultAllocator, schema, strings.NewReader(
		`[{"city":"Oslo","amount":1.5}, {"city":"Bern","amount":2}, {"city":"Oslo","amount":3}, {"city":null,"amount":9}]`))
	must(err)
	var sales strings.Builder
	w, err := arrowio.NewWriter(&sales, schema, recordio.WriterConfig{})
	must(err)
	must(errors.Join(w.Add(batch), w.Flush(), w.Add(batch), w.Flush()))

	result, err := mrtest.Run(t.Context(), job, mrtest.Options{Inputs: mrtest.Files{"sales": sales.String()}, SplitBytes: 200, Reducers: 3})
	must(err)
	file, err := ipc.NewFileReader(strings.NewReader(result.Output))
	must(err)
	var got strings.Builder
	for i := range file.NumRecords() {
		batch, err := file.Record(i)
		must(err)
		must(array.RecordToJSON(batch, &got))
	}
	if want := `{"amount":4,"city":"Bern"}` + "\n" + `{"amount":9,"city":"Oslo"}` + "\n"; got.String() != want {
		t.Errorf("got %s", got.String())
	}
}

func TestLargeStrings(t *testing.T) {
	large := arrow.NewSchema([]arrow.Field{{Name: "city", Type: arrow.BinaryTypes.LargeString}, schema.Field(1)}, nil)
	batch, _, err := array.RecordFromJSON(memory.DefaultAllocator, large, strings.NewReader(`[{"city":"Oslo","amount":1.5}]`))
	if err != nil {
		t.Fatal(err)
	}
	var got string
	if err := mapBatch(nil, batch, func(city string, _ float64) { got = city }); err != nil || got != "Oslo" {
		t.Errorf("got %q, %v", got, err)
	}
}
