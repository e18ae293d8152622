package parquet

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"
	"github.com/apache/arrow/go/v15/parquet/pqarrow"
)

func writeWith(t testing.TB, opts WriterOptions, batches ...arrow.Record) []byte {
	t.Helper()
	var file bytes.Buffer
	w, err := NewWriter(&file, batches[0].Schema(), opts)
	check(t, err)
	for _, batch := range batches {
		check(t, w.Write(batch))
	}
	check(t, w.Close())
	return file.Bytes()
}

func writtenFooter(t testing.TB, file []byte) thriftStruct {
	t.Helper()
	footer, _, err := partFooter(section(file))
	check(t, err)
	return footer
}

// writtenChunks returns the ColumnMetaData of a column in each row group.
func writtenChunks(t testing.TB, file []byte, column int) (chunks []thriftStruct) {
	t.Helper()
	for _, group := range thriftValue[[]thriftStruct](writtenFooter(t, file), fileGroups) {
		chunks = append(chunks, thriftValue[thriftStruct](thriftValue[[]thriftStruct](group, groupColumns)[column], chunkDetails))
	}
	return chunks
}

// oneColumn is a batch of the column a. B is the type of its builder.
func oneColumn[B any](t arrow.DataType, fill func(B)) arrow.Record {
	rows := array.NewRecordBuilder(memory.DefaultAllocator, arrow.NewSchema([]arrow.Field{nullable("a", t)}, nil))
	fill(rows.Field(0).(B))
	return rows.NewRecord()
}

func textColumn(n int, value func(i int) string) arrow.Record {
	return oneColumn(arrow.BinaryTypes.String, func(b *array.StringBuilder) {
		for i := range n {
			b.Append(value(i))
		}
	})
}

func expectRows(t *testing.T, file []byte, want ...arrow.Record) {
	t.Helper()
	got, err := read(section(file))
	check(t, err)
	if asJSON(t, got...) != asJSON(t, want...) {
		t.Error("the rows differ")
	}
}

// randomType and randomValue make nested values as Arrow's JSON, with runs of nulls and of repeats.
func randomType(rng *rand.Rand, depth int) arrow.DataType {
	p := arrow.PrimitiveTypes
	leaves := []arrow.DataType{p.Int8, p.Uint16, p.Int32, p.Int64, p.Float64, arrow.FixedWidthTypes.Boolean, arrow.BinaryTypes.String}
	switch choice := rng.IntN(6); {
	case depth > 0 && choice == 0:
		return arrow.ListOf(randomType(rng, depth-1))
	case depth > 0 && choice == 1:
		return arrow.StructOf(nullable("x", randomType(rng, depth-1)), nullable("y", randomType(rng, depth-1)))
	case depth > 0 && choice == 2:
		return arrow.MapOf(p.Int32, randomType(rng, depth-1))
	}
	return leaves[rng.IntN(len(leaves))]
}

func randomValue(rng *rand.Rand, t arrow.DataType, nulls float64, distinct int) string {
	if rng.Float64() < nulls {
		return "null"
	}
	var parts []string
	switch t := t.(type) {
	case *arrow.StructType:
		return fmt.Sprintf(`{"x":%s,"y":%s}`, randomValue(rng, t.Field(0).Type, nulls, distinct), randomValue(rng, t.Field(1).Type, nulls, distinct))
	case *arrow.MapType:
		for key := range rng.IntN(3) {
			parts = append(parts, fmt.Sprintf(`{"key":%d,"value":%s}`, key, randomValue(rng, t.ItemType(), nulls, distinct)))
		}
	case *arrow.ListType:
		for range rng.IntN(4) {
			parts = append(parts, randomValue(rng, t.Elem(), nulls, distinct))
		}
	case *arrow.BooleanType:
		return fmt.Sprint(rng.IntN(distinct)%2 == 0)
	case *arrow.StringType:
		return fmt.Sprintf(`"é%d"`, rng.IntN(distinct))
	case *arrow.Int8Type:
		return fmt.Sprint(int8(-rng.IntN(distinct)))
	default:
		return fmt.Sprint(rng.IntN(distinct))
	}
	return "[" + strings.Join(parts, ",") + "]"
}

func TestRandomRowsComeBackWithEveryCodecAndLittleMemory(t *testing.T) {
	codecs := []string{"", "zstd", "gzip", "lz4", "none"}
	for seed := range uint64(25) {
		rng := rand.New(rand.NewPCG(seed, 0))
		schema := arrow.NewSchema([]arrow.Field{nullable("a", randomType(rng, 3)), nullable("b", randomType(rng, 3))}, nil)
		var batches []arrow.Record
		for range 5 {
			nulls, distinct := []float64{0, 0.1, 0.9, 1}[rng.IntN(4)], []int{1, 3, 40, 60000}[rng.IntN(4)]
			rows := make([]string, 1+rng.IntN(400))
			for i := range rows {
				rows[i] = fmt.Sprintf(`{"a":%s,"b":%s}`, randomValue(rng, schema.Field(0).Type, nulls, distinct), randomValue(rng, schema.Field(1).Type, nulls, distinct))
			}
			batches = append(batches, parse(t, schema, rows...).NewSlice(int64(rng.IntN(min(len(rows), 9))), int64(len(rows))))
		}
		opts := WriterOptions{Compression: codecs[seed%5], Memory: 4 << 10 << rng.IntN(6)}
		expectRows(t, writeWith(t, opts, batches...), batches...)
	}
}

func TestRareTypesComeBack(t *testing.T) {
	schema := arrow.NewSchema([]arrow.Field{
		nullable("text", arrow.BinaryTypes.LargeString), nullable("raw", arrow.BinaryTypes.LargeBinary), nullable("none", arrow.Null),
		nullable("huge", &arrow.Decimal256Type{Precision: 60}), nullable("narrow", &arrow.Decimal256Type{Precision: 9}),
		nullable("key", &arrow.FixedSizeBinaryType{ByteWidth: 66}),
	}, nil)
	row := `{"text":"é","raw":"/w==","huge":"-1099511627776","narrow":"-7","key":"` + strings.Repeat("YWJj", 22) + `"}`
	batch := parse(t, schema, `{"text":"left out"}`, row, "{}", `{"text":"","raw":""}`, row).NewSlice(1, 5)
	expectRows(t, writeWith(t, WriterOptions{}, batch), batch)
}

func TestArrowReadsManyPages(t *testing.T) {
	batch := sample(t, 2000)
	var pieces []arrow.Record
	for start := int64(0); start < batch.NumRows(); start += 100 {
		pieces = append(pieces, batch.NewSlice(start, start+100))
	}
	for codec, number := range map[string]int32{"": 1, "snappy": 1, "gzip": 2, "zstd": 6, "none": 0} {
		file := writeWith(t, WriterOptions{Compression: codec, Memory: 16 << 10}, pieces...)
		table, err := pqarrow.ReadTable(t.Context(), bytes.NewReader(file), nil, pqarrow.ArrowReadProperties{}, memory.DefaultAllocator)
		check(t, err)
		rows := array.NewTableReader(table, -1)
		if !rows.Next() || asJSON(t, rows.Record()) != asJSON(t, batch) {
			t.Errorf("%q: the rows differ", codec)
		}
		if got := thriftValue[int32](writtenChunks(t, file, 0)[0], chunkCodec); got != number {
			t.Errorf("%q is the codec %d", codec, got)
		}
	}
}

func TestADictionaryIsUsedWhileItPays(t *testing.T) {
	const rows = 60000
	few := func(i int) string { return fmt.Sprintf("%040d", i%7) }
	many := func(i int) string { return fmt.Sprintf("%040d", i) }
	for name, c := range map[string]struct {
		value func(int) string
		want  []int32 // of the dictionary, and of the data pages
	}{
		"few":  {few, []int32{writtenPlain, writtenIndexes}},
		"many": {many, []int32{writtenPlain}},
		"few, then many": {func(i int) string {
			if i < rows/4 {
				return few(i)
			}
			return many(i)
		}, []int32{writtenPlain, writtenIndexes, writtenPlain}},
	} {
		batch := textColumn(rows, c.value)
		file := writeWith(t, WriterOptions{Compression: "none"}, batch)
		expectRows(t, file, batch)
		chunk := writtenChunks(t, file, 0)[0]
		var got []int32
		for _, count := range thriftValue[[]thriftStruct](chunk, chunkPageCounts) {
			got = append(got, thriftValue[int32](count, 2))
		}
		if !slices.Equal(got, c.want) || name == "few" && len(file) > rows/2 {
			t.Errorf("%s: %d bytes, with the encodings %v", name, len(file), got)
		}
		if most := thriftValue[string](thriftValue[thriftStruct](chunk, chunkStatistics), writtenMax); most != max(few(6), c.value(rows-1)) {
			t.Errorf("%s: the greatest is %s", name, most)
		}
	}
}

func TestStatistics(t *testing.T) {
	p := arrow.PrimitiveTypes
	from := func(of arrow.DataType, values ...string) arrow.Record {
		for i, value := range values {
			values[i] = `{"a":` + value + "}"
		}
		return parse(t, arrow.NewSchema([]arrow.Field{nullable("a", of)}, nil), values...)
	}
	floats := func(values ...float32) arrow.Record {
		return oneColumn(p.Float32, func(b *array.Float32Builder) { b.AppendValues(values, nil) })
	}
	binaries := func(values ...string) arrow.Record {
		return oneColumn(arrow.BinaryTypes.Binary, func(b *array.BinaryBuilder) { b.AppendStringValues(values, nil) })
	}
	text := func(values ...string) arrow.Record {
		return textColumn(len(values), func(i int) string { return values[i] })
	}
	bounds := func(nulls int64, least, most string, leastExact, mostExact bool) thriftStruct {
		return thriftStruct{{3, nulls}, {5, most}, {6, least}, {7, mostExact}, {8, leastExact}}
	}
	exact := func(least, most string) thriftStruct { return bounds(0, least, most, true, true) }
	noNaN, nan, times := thriftField{9, int64(0)}, float32(math.NaN()), strings.Repeat
	for name, c := range map[string]struct {
		batch arrow.Record
		want  thriftStruct
	}{
		"signed":        {from(p.Int8, "3", "null", "-2", "0"), bounds(1, "\xfe\xff\xff\xff", "\x03\x00\x00\x00", true, true)},
		"unsigned":      {from(p.Uint32, "4294967295", "1"), exact("\x01\x00\x00\x00", "\xff\xff\xff\xff")},
		"wide unsigned": {from(p.Uint64, "9223372036854775808", "1"), exact("\x01"+times("\x00", 7), times("\x00", 7)+"\x80")},
		"bools":         {from(arrow.FixedWidthTypes.Boolean, "true", "false"), exact("\x00", "\x01")},
		"only nulls":    {from(p.Int32, "null", "null"), thriftStruct{{3, int64(2)}}},
		"decimals":      {from(&arrow.Decimal128Type{Precision: 20}, `"1"`, `"-1"`, `"128"`, `"-2"`), exact(times("\xff", 15)+"\xfe", times("\x00", 15)+"\x80")},
		"halves":        {from(arrow.FixedWidthTypes.Float16, "-1", "0.5", "-2", "1"), append(exact("\x00\xc0", "\x00\x3c"), noNaN)},
		"zero":          {floats(0), append(exact("\x00\x00\x00\x80", "\x00\x00\x00\x00"), noNaN)},
		"negative zero": {floats(-2, float32(math.Copysign(0, -1))), append(exact("\x00\x00\x00\xc0", "\x00\x00\x00\x00"), noNaN)},
		"NaN":           {floats(slices.Repeat([]float32{nan, 1, nan}, 50)...), thriftStruct{{3, int64(0)}, {9, int64(100)}}},
		"text":          {text("é", "", "z"), exact("", "é")},
		"at the limit":  {text(times("a", 64)), exact(times("a", 64), times("a", 64))},
		"long text":     {text("a" + times("é", 40)), bounds(0, "a"+times("é", 31), "a"+times("é", 30)+"ê", false, false)},
		"last runes":    {text("a", "b"+times("\U0010ffff", 20)), bounds(0, "a", "c", true, false)},
		"long binary":   {binaries("\x80" + times("\xff", 70)), bounds(0, "\x80"+times("\xff", 63), "\x81", false, false)},
		"nothing above": {binaries(times("\xff", 70)), thriftStruct{{3, int64(0)}}},
	} {
		got := thriftValue[thriftStruct](writtenChunks(t, writeWith(t, WriterOptions{}, c.batch), 0)[0], chunkStatistics)
		if !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: got %#v, want %#v", name, got, c.want)
		}
	}
}

func TestEachRowGroupHasItsOwnStatistics(t *testing.T) {
	batch := oneColumn(arrow.PrimitiveTypes.Int32, func(b *array.Int32Builder) {
		b.AppendNull()
		for i := range int32(groupRows + 1) {
			b.Append(i)
		}
	})
	var got []thriftStruct
	for _, chunk := range writtenChunks(t, writeWith(t, WriterOptions{}, batch), 0) {
		got = append(got, thriftValue[thriftStruct](chunk, chunkStatistics)[:3])
	}
	want := []thriftStruct{
		{{3, int64(1)}, {5, "\xfe\xff\x0f\x00"}, {6, "\x00\x00\x00\x00"}},
		{{3, int64(0)}, {5, "\x00\x00\x10\x00"}, {6, "\xff\xff\x0f\x00"}},
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %#v", got)
	}
}

func TestTimesWithoutAZoneHaveBothAnnotations(t *testing.T) {
	for of, want := range map[arrow.DataType]any{
		&arrow.TimestampType{Unit: arrow.Millisecond}: int32(9),
		&arrow.TimestampType{Unit: arrow.Microsecond}: int32(10),
		&arrow.TimestampType{Unit: arrow.Nanosecond}:  nil,
		arrow.FixedWidthTypes.Time32ms:                int32(7),
		arrow.FixedWidthTypes.Time64us:                int32(8),
	} {
		file := writeWith(t, WriterOptions{}, oneColumn(of, array.Builder.AppendEmptyValue))
		if got := thriftValue[any](thriftValue[[]thriftStruct](writtenFooter(t, file), fileSchema)[1], elementLegacy); got != want {
			t.Errorf("%v has the converted type %v", of, got)
		}
		batches, err := read(section(file))
		check(t, err)
		if got := batches[0].Column(0).DataType(); !arrow.TypeEqual(got, of) {
			t.Errorf("%v came back as %v", of, got)
		}
	}
}

func TestAChangedValueFailsItsChecksum(t *testing.T) {
	for _, repeats := range []int{1, 100} { // in a data page, and in a dictionary
		file := writeWith(t, WriterOptions{Compression: "none"}, textColumn(repeats, func(int) string { return "right" }))
		_, err := read(section(bytes.Replace(file, []byte("right"), []byte("wrong"), 1)))
		if err == nil || !strings.Contains(err.Error(), "checksum") {
			t.Errorf("got %v", err)
		}
	}
}

func TestLittleMemoryMakesNeitherSmallGroupsNorLitter(t *testing.T) {
	batch := textColumn(40000, func(i int) string { return fmt.Sprintf("%01000d", i) })
	dir, asked := t.TempDir(), 0
	file := writeWith(t, WriterOptions{Compression: "none", Memory: 1 << 20, TempDir: func() (string, error) { asked++; return dir, nil }}, batch)
	chunks := writtenChunks(t, file, 0)
	if len(chunks) != 2 || thriftValue[int64](chunks[0], chunkStoredBytes) < groupBytes {
		t.Errorf("there are %d row groups", len(chunks))
	}
	left, err := os.ReadDir(dir)
	if err != nil || asked != 1 || len(left) > 0 {
		t.Errorf("the directory was asked for %d times, and has %v, %v", asked, left, err)
	}
	batches, err := read(section(file))
	check(t, err)
	at := int64(0)
	for _, got := range batches {
		if !array.Equal(got.Column(0), batch.NewSlice(at, at+got.NumRows()).Column(0)) {
			t.Errorf("the rows from %d differ", at)
		}
		at += got.NumRows()
	}

	full := errors.New("no room")
	w, err := NewWriter(io.Discard, batch.Schema(), WriterOptions{Memory: 1 << 16, TempDir: func() (string, error) { return "", full }})
	check(t, err)
	if err := w.Write(batch); !errors.Is(err, full) || at != batch.NumRows() {
		t.Errorf("read %d rows, and without a directory got %v", at, err)
	}
}

func concat(parts ...[]byte) ([]byte, error) {
	var file bytes.Buffer
	err := Concat(&file, func(yield func(*io.SectionReader, error) bool) {
		for i := 0; i < len(parts) && yield(section(parts[i]), nil); i++ {
		}
	})
	return file.Bytes(), err
}

func TestConcatKeepsAllButTheOffsets(t *testing.T) {
	batch := sample(t, 300)
	pieces := []arrow.Record{batch.NewSlice(0, 0), batch.NewSlice(0, 200), batch.NewSlice(0, 0), batch.NewSlice(200, 300)}
	var parts [][]byte
	for _, piece := range pieces {
		parts = append(parts, writeWith(t, WriterOptions{Compression: "zstd"}, piece))
	}
	file, err := concat(parts...)
	check(t, err)
	expectRows(t, file, batch)
	for column := range 9 {
		got, want := writtenChunks(t, file, column)[1], writtenChunks(t, parts[3], column)[0]
		shiftOffsets(want, thriftValue[int64](got, chunkDataOffset)-thriftValue[int64](want, chunkDataOffset), chunkDataOffset, chunkDictionaryOffset)
		if !reflect.DeepEqual(got, want) {
			t.Errorf("column %d: got %v, want %v", column, got, want)
		}
	}
	if orders := thriftValue[[]thriftStruct](writtenFooter(t, file), fileOrders); len(orders) != 9 {
		t.Errorf("the orders are %v", orders)
	}
	other := writeWith(t, WriterOptions{}, textColumn(1, func(int) string { return "" }))
	for want, part := range map[string][]byte{"schemas differ": other, "cut off": parts[1][:100]} {
		if _, err := concat(parts[1], part); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

// Whatever is decoded is encoded to bytes that decode to the same.
func expectStableThrift(t *testing.T, encoded []byte) {
	first, err := decodeThrift(encoded)
	if err != nil {
		return
	}
	second, err := decodeThrift(new(thriftEncoder).encode(first))
	if err != nil || !reflect.DeepEqual(first, second) {
		t.Errorf("%v became %v, %v", first, second, err)
	}
}

func FuzzFooterOfAPart(f *testing.F) {
	footer := new(thriftEncoder).encode(writtenFooter(f, writeWith(f, WriterOptions{}, sample(f, 4))))
	rng := rand.New(rand.NewPCG(1, 2))
	for changes := range 200 {
		changed := bytes.Clone(footer)
		for range changes % 4 {
			changed[rng.IntN(len(changed))] = byte(rng.Uint32())
		}
		f.Add(changed)
	}
	f.Fuzz(expectStableThrift)
}
