package parquet

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"
	"github.com/apache/arrow/go/v15/parquet/pqarrow"
)

func TestArrowReadsSlicesThatWeWrite(t *testing.T) {
	batch := sample(t, 300)
	var file bytes.Buffer
	check(t, write(&file, events, batch.NewSlice(3, 3), batch.NewSlice(3, 101), batch.NewSlice(101, 299)))
	table, err := pqarrow.ReadTable(t.Context(), bytes.NewReader(file.Bytes()), nil, pqarrow.ArrowReadProperties{}, memory.DefaultAllocator)
	check(t, err)
	rows := array.NewTableReader(table, -1)
	if !rows.Next() || asJSON(t, rows.Record()) != asJSON(t, batch.NewSlice(3, 299)) {
		t.Error("the rows differ")
	}
	if groups := readFooter(section(file.Bytes())).RowGroups; len(groups) != 1 {
		t.Errorf("small batches made %d row groups", len(groups))
	}
}

func TestRefusals(t *testing.T) {
	one := func(field arrow.Field) *arrow.Schema { return arrow.NewSchema([]arrow.Field{field}, nil) }
	text, required := one(nullable("a", arrow.BinaryTypes.String)), one(arrow.Field{Name: "a", Type: arrow.BinaryTypes.String})
	latin := array.NewRecordBuilder(memory.DefaultAllocator, text)
	latin.Field(0).(*array.StringBuilder).Append("caf\xe9")
	for want, err := range map[string]error{
		"needs a schema":           write(io.Discard, nil),
		"with the type timestamp":  write(io.Discard, one(nullable("a", arrow.FixedWidthTypes.Timestamp_s))),
		"but the output has":       write(io.Discard, text, sample(t, 1)),
		`"a" has a null`:           write(io.Discard, required, parse(t, text, "{}")),
		`"caf\xe9", which is not `: write(io.Discard, text, latin.NewRecord()),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestAFailedWriteIsReported(t *testing.T) {
	r, w := io.Pipe()
	full := errors.New("the disk is full")
	r.CloseWithError(full)
	if err := write(w, events, sample(t, 1)); !errors.Is(err, full) {
		t.Errorf("got %v", err)
	}
}
