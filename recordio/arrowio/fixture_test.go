package arrowio_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/gfskit/gfskit/recordio/arrowio"
)

var (
	int8s  = arrow.PrimitiveTypes.Int8
	int32s = arrow.PrimitiveTypes.Int32
	int64s = arrow.PrimitiveTypes.Int64
	texts  = arrow.BinaryTypes.String
	bools  = arrow.FixedWidthTypes.Boolean

	members = []arrow.Field{field("n", int32s), field("s", texts)}
	codes   = []arrow.UnionTypeCode{2, 5}
)

// samples has five values of each type, in JSON.
var samples = []struct {
	t      arrow.DataType
	values string
}{
	{arrow.Null, `null, null, null, null, null`},
	{bools, `true, null, false, true, true`},
	{int8s, `1, -2, null, 4, 5`},
	{arrow.PrimitiveTypes.Float64, `1.5, 2, 3, 4, 5`},
	{&arrow.TimestampType{Unit: arrow.Millisecond, TimeZone: "UTC"}, `1, 2, null, 4, 5`},
	{&arrow.Decimal128Type{Precision: 9, Scale: 2}, `"1.25", null, "3", "4", "5"`},
	{&arrow.Decimal256Type{Precision: 50, Scale: 2}, `"1.25", null, "3", "4", "5"`},
	{&arrow.FixedSizeBinaryType{ByteWidth: 3}, `"YWJj", null, "ZGVm", "Z2hp", "YWJj"`},
	{texts, `"a", "", null, "dddd", "é"`},
	{arrow.BinaryTypes.LargeString, `"a", "", null, "dddd", "é"`},
	{arrow.BinaryTypes.Binary, `"YQ==", null, "", "ZGVm", "YWI="`},
	{arrow.BinaryTypes.LargeBinary, `"YQ==", null, "", "ZGVm", "YWI="`},
	{arrow.ListOf(int32s), `[1], [], null, [2, null, 3], [4]`},
	{arrow.LargeListOf(texts), `["a"], [], null, ["b", null, "cc"], ["d"]`},
	{arrow.FixedSizeListOf(2, bools), `[true, false], [null, true], null, [true, true], [false, true]`},
	{arrow.StructOf(members...), `{"n": 1, "s": "a"}, null, {"n": null, "s": "cc"}, {"n": 4, "s": null}, {"n": 5, "s": "e"}`},
	{arrow.MapOf(texts, int32s), `[{"key": "a", "value": 1}], null, [], [{"key": "b", "value": null}, {"key": "cc", "value": 3}], [{"key": "d", "value": 4}]`},
	{dictionaryOf(texts), `"x", "yy", null, "x", "z"`},
	{arrow.ListOf(dictionaryOf(texts)), `["x"], null, ["yy", "x"], [], [null, "z"]`},
	{arrow.SparseUnionOf(members, codes), `[2, 1], [5, "b"], [5, "cc"], [2, null], [2, 5]`},
	{arrow.DenseUnionOf(members, codes), `[2, 1], [5, "b"], [5, "cc"], [2, null], [2, 5]`},
	{arrow.ListOf(arrow.StructOf(field("l", arrow.ListOf(texts)))), `[{"l": ["a", "b"]}], [null, {"l": null}], null, [{"l": []}, {"l": ["cc"]}], [{"l": [null]}]`},
}

func field(name string, t arrow.DataType) arrow.Field {
	return arrow.Field{Name: name, Type: t, Nullable: true}
}

func schemaOf(fields ...arrow.Field) *arrow.Schema { return arrow.NewSchema(fields, nil) }

func dictionaryOf(values arrow.DataType) *arrow.DictionaryType {
	return &arrow.DictionaryType{IndexType: int8s, ValueType: values}
}

// checked returns an allocator that fails the test if anything is left in it.
func checked(t testing.TB) *memory.CheckedAllocator {
	mem := memory.NewCheckedAllocator(memory.NewGoAllocator())
	t.Cleanup(func() { mem.AssertSize(t, 0) })
	return mem
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantText(t testing.TB, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Fatalf("got the error %v, want one with %s", err, text)
	}
}

// column is released with the test, which fails if anything else still holds it.
func column(t testing.TB, of arrow.DataType, values string) arrow.Array {
	t.Helper()
	a, _, err := array.FromJSON(checked(t), of, strings.NewReader("["+values+"]"))
	must(t, err)
	t.Cleanup(a.Release)
	return a
}

func fromData(t testing.TB, data arrow.ArrayData) arrow.Array {
	defer data.Release()
	a := array.MakeFromData(data)
	t.Cleanup(a.Release)
	return a
}

// batchOf names its columns c0, c1 and so on.
func batchOf(t testing.TB, columns ...arrow.Array) arrow.Record {
	var fields []arrow.Field
	for i, c := range columns {
		fields = append(fields, field(fmt.Sprint("c", i), c.DataType()))
	}
	batch := array.NewRecord(schemaOf(fields...), columns, -1)
	t.Cleanup(batch.Release)
	return batch
}

// everyType has a column for each sample, with its values repeated.
func everyType(t testing.TB, repeats int) arrow.Record {
	var columns []arrow.Array
	for _, s := range samples {
		columns = append(columns, column(t, s.t, s.values+strings.Repeat(","+s.values, repeats-1)))
	}
	return batchOf(t, columns...)
}

func encode(t testing.TB, batch arrow.Record) []byte {
	t.Helper()
	record, err := arrowio.Encode(batch)
	must(t, err)
	return record
}

// plainStream is what Arrow's writer makes of batches, with no help.
func plainStream(t testing.TB, schema *arrow.Schema, batches []arrow.Record, options ...ipc.Option) []byte {
	var out bytes.Buffer
	w := ipc.NewWriter(&out, append(options, ipc.WithSchema(schema))...)
	for _, batch := range batches {
		must(t, w.Write(batch))
	}
	must(t, w.Close())
	return out.Bytes()
}

// show reads every value.
func show(batch arrow.Record) string {
	var out strings.Builder
	for _, c := range batch.Columns() {
		for i := range int(batch.NumRows()) {
			fmt.Fprintf(&out, "%s ", c.ValueStr(i))
		}
		out.WriteByte('\n')
	}
	return out.String()
}

// roundTrip checks that both Decode and Arrow's reader get the batch back.
func roundTrip(t *testing.T, batch arrow.Record) []byte {
	t.Helper()
	record := encode(t, batch)
	scratch := bytes.Clone(record)
	ours, err := arrowio.Decode(scratch, checked(t))
	must(t, err)
	defer ours.Release()
	clear(scratch)
	r, err := ipc.NewReader(bytes.NewReader(record))
	must(t, err)
	defer r.Release()
	theirs, err := r.Read()
	must(t, err)
	for _, got := range []arrow.Record{ours, theirs} {
		if !got.Schema().Equal(batch.Schema()) || got.NumRows() != batch.NumRows() || show(got) != show(batch) {
			t.Fatalf("got %v\n%swant %v\n%s", got.Schema(), show(got), batch.Schema(), show(batch))
		}
	}
	if !bytes.Equal(encode(t, ours), record) {
		t.Fatal("the decoded batch encodes to other bytes")
	}
	return record
}
