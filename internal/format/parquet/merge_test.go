package parquet

import (
	"bytes"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/parquet"
)

func TestMergeKeepsRowsAndSchema(t *testing.T) {
	batches := []arrow.Record{sample(t, 3), sample(t, 0), sample(t, 2*stepRows+5), sample(t, 50)}
	var merged bytes.Buffer
	m := NewMerger(&merged, 1<<20, nil)
	var last []byte
	for i, batch := range batches {
		last = byArrow(t, batch, parquet.WithMaxRowGroupLength(1000), parquet.WithDictionaryDefault(i%2 == 0))
		rows, err := m.Add(section(last))
		check(t, err)
		if rows != batch.NumRows() {
			t.Errorf("file %d added %d rows, want %d", i, rows, batch.NumRows())
		}
	}
	check(t, m.Close())

	got, err := read(section(merged.Bytes()))
	check(t, err)
	if asJSON(t, got...) != asJSON(t, batches...) {
		t.Error("the rows differ")
	}
	f, d := describe(section(merged.Bytes()))
	_, original := describe(section(last))
	if len(f.footer.RowGroups) != 1 || !bytes.Equal(d.signature(), original.signature()) {
		t.Errorf("the file has %d row groups, and the schema %v", len(f.footer.RowGroups), d.schema)
	}
	_, err = m.Add(section(byArrow(t, parse(t, arrow.NewSchema(events.Fields()[:1], nil), `{"id":1}`))))
	if err == nil || !strings.Contains(err.Error(), "differs") {
		t.Errorf("another schema gives %v", err)
	}
}

func TestRangesWithConditionsAndSplits(t *testing.T) {
	const rows = batchRows + 3000
	all := sample(t, rows)
	file := byArrow(t, all, parquet.WithMaxRowGroupLength(batchRows+1000))
	ranges := []Range{{1, 2}, {5, 9}, {batchRows - 10, batchRows + 10}, {batchRows + 990, batchRows + 1010}, {rows - 4, rows}}
	var want, got []arrow.Record
	for _, r := range ranges {
		for row := r.Start; row < r.End; row++ {
			if row%4 < 2 { // these have "ok"
				want = append(want, all.NewSlice(row, row+1))
			}
		}
	}
	f, err := Open(section(file), int64(len(file)))
	check(t, err)
	for start, step := int64(0), int64(len(file)/5); start < int64(len(file)); start += step {
		request := Request{Start: start, End: start + step, Ranges: ranges, Where: []Condition{{Column: "ok", Op: "is not null"}}}
		_, err := f.Read(request, func(batch arrow.Record) error {
			got = append(got, batch)
			return nil
		})
		check(t, err)
	}
	if asJSON(t, got...) != asJSON(t, want...) {
		t.Errorf("got %s\nwant %s", asJSON(t, got...), asJSON(t, want...))
	}
}
