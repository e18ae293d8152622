package arrowipc

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/ipc"
)

func TestEveryTypeIsParsedAsArrowParsesIt(t *testing.T) {
	n, f, b := arrow.PrimitiveTypes, arrow.FixedWidthTypes, arrow.BinaryTypes
	metadata := arrow.NewMetadata([]string{"k", ipc.ExtensionTypeKeyName}, []string{"v", "unregistered"})
	members := []arrow.Field{{Name: "x", Type: texts, Metadata: metadata}, {Name: "x", Type: lookup, Nullable: true}}
	sorted := arrow.MapOf(texts, int32s)
	sorted.KeysSorted = true
	sorted.SetItemNullable(false)
	var fields []arrow.Field
	for i, of := range []arrow.DataType{
		arrow.Null, f.Boolean, n.Int8, n.Int16, n.Int32, n.Int64, n.Uint8, n.Uint16, n.Uint32, n.Uint64, f.Float16, n.Float32, n.Float64,
		b.String, b.LargeString, b.Binary, b.LargeBinary, &arrow.FixedSizeBinaryType{ByteWidth: 5},
		&arrow.Decimal128Type{Precision: 9, Scale: -2}, &arrow.Decimal256Type{Precision: 70, Scale: 3},
		f.Date32, f.Date64, f.Time32s, f.Time32ms, f.Time64us, f.Time64ns,
		f.Timestamp_s, f.Timestamp_ms, f.Timestamp_us, f.Timestamp_ns, &arrow.TimestampType{Unit: arrow.Microsecond},
		f.Duration_s, f.Duration_ms, f.Duration_us, f.Duration_ns, f.MonthInterval, f.DayTimeInterval, f.MonthDayNanoInterval,
		arrow.ListOfField(members[0]), arrow.LargeListOfField(members[1]), arrow.FixedSizeListOfField(3, members[0]),
		arrow.StructOf(), arrow.StructOf(members...), arrow.MapOf(int32s, lookup), sorted,
		arrow.SparseUnionOf(members, []int8{9, 0}), arrow.DenseUnionOf(members, []int8{0, 127}),
		&arrow.DictionaryType{IndexType: n.Uint16, ValueType: arrow.ListOf(lookup), Ordered: true},
	} {
		fields = append(fields, arrow.Field{Name: fmt.Sprint(i), Type: of, Nullable: i%2 == 0})
	}
	schema := arrow.NewSchema(fields, &metadata)
	var stream bytes.Buffer
	must(t, ipc.NewWriter(&stream, ipc.WithSchema(schema)).Close())
	r, err := ipc.NewReader(&stream)
	must(t, err)
	got, err := StoredSchema(schema)
	must(t, err)
	if want := r.Schema(); !got.Equal(want) || got.String() != want.String() {
		t.Errorf("got %v\nwant %v", got, want)
	}
}
