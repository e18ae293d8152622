package arrowipc

import (
	"bytes"
	"encoding/hex"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/decimal128"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/gfskit/gfskit/internal/fault"
)

// A sample is one batch in a form that records do not have, and what a program gets for it.
type sample struct {
	name  string
	craft *craft
	want  arrow.Record
}

func samples(t testing.TB) []sample {
	one := func(of arrow.DataType, values string) arrow.Record { return batchOf(arrayOf(t, of, values)) }
	fixed := func(of arrow.DataType, values []byte) arrow.Record {
		_, width := layoutOf(of)
		return batchOf(array.MakeFromData(array.NewData(of, len(values)/int(width), []*memory.Buffer{nil, memory.NewBufferBytes(values)}, nil, 0, 0)))
	}
	values := func(n int, data ...[]byte) body {
		return body{nodes: []int{n, 0}, buffers: append([][]byte{nil}, data...)}
	}
	bigEndian := func(field slots) *craft { return new(craft).start(slots{1, []slots{field}}) }
	old := func(field slots) *craft { return (&craft{old: true}).start(slots{0, []slots{field}}) }
	element := func(of arrow.DataType) arrow.Field { return arrow.Field{Name: "a", Type: of, Nullable: true} }
	tiny, wide := arrow.PrimitiveTypes.Int8, &arrow.Decimal256Type{Precision: 39}

	// A hundred times 7, with a checksum of the compressed block, as polars writes LZ4.
	frame, err := hex.DecodeString("9001000000000000" + "04224d185440ae0f0000004f070000000400ff7550000700000058975de900000000c128de0e")
	must(t, err)
	sevens, checksums := one(int32s, "7"+strings.Repeat(",7", 99)), values(100, frame)
	checksums.compression = slots{codecLZ4}
	experimental := old(int32Field)
	experimental.metadata = []slots{{"ARROW:experimental_compression", "LZ4"}}

	views := body{nodes: []int{4, 1}, viewBuffers: []int{2}, buffers: [][]byte{{0b1101}, slices.Concat(
		little(4, 12), []byte("twelve bytes"), little(4, 99, 99, 99, 99), little(4, 13), []byte("thir"), little(4, 1, 2), little(4, 0, 0, 0, 0),
	), []byte("unused"), []byte("..thirteen long")}}
	listViews := func(width int) body {
		return body{nodes: []int{4, 1}, buffers: [][]byte{{0b1011}, little(width, 1, 0, 77, 3), little(width, 2, 2, 77, 0)}}.with(letters("xyz"))
	}
	const lists = `["y", "z"], ["x", "y"], null, []`
	runs := body{nodes: []int{4, 0}}.with(values(3, little(4, 2, 3, 9))).with(body{nodes: []int{3, 1}, buffers: [][]byte{{0b101}, little(1, 5, 0, 6)}})
	shared := arrayOf(t, lookup, `"x", "y"`)

	return []sample{
		{"string views", crafted(fieldOf(typeStringView, slots{})).batch(views), one(texts, `"twelve bytes", null, "thirteen long", ""`)},
		{"binary views", crafted(fieldOf(typeBinaryView, slots{})).batch(views), one(arrow.BinaryTypes.Binary, `"dHdlbHZlIGJ5dGVz", null, "dGhpcnRlZW4gbG9uZw==", ""`)},
		{"list views", crafted(fieldOf(typeListView, slots{}, stringField)).batch(listViews(4)), one(arrow.ListOfField(element(texts)), lists)},
		{"large list views", crafted(fieldOf(typeLargeListView, slots{}, stringField)).batch(listViews(8)), one(arrow.LargeListOfField(element(texts)), lists)},
		{"runs", crafted(fieldOf(typeRuns, slots{}, int32Field, int8Field)).batch(runs), one(tiny, `5, 5, null, 6`)},
		{"decimal32", crafted(fieldOf(typeDecimal, slots{5, 2, 32})).batch(values(2, little(4, 499, -1))), fixed(&arrow.Decimal128Type{Precision: 5, Scale: 2}, little(8, 499, 0, -1, -1))},
		{"decimal64", crafted(fieldOf(typeDecimal, slots{15, 2, 64})).batch(values(1, little(8, -5))), fixed(&arrow.Decimal128Type{Precision: 15, Scale: 2}, little(8, -5, -1))},
		{"int128", crafted(fieldOf(typeInt, slots{128, 1})).batch(values(1, little(8, 3, -2))), fixed(wide, little(8, 3, -2, -1, -1))},
		{"uint128", crafted(fieldOf(typeInt, slots{128, 0})).batch(values(1, little(8, 3, -2))), fixed(wide, little(8, 3, -2, 0, 0))},
		{"a shared dictionary", crafted(encoded(stringField, 4), encoded(stringField, 4)).dictionary(4, whole, letters("xy")).batch(int8s(0, 1).with(int8s(0, 1))), batchOf(shared, shared)},
		{"block checksums", crafted(int32Field).batch(checksums), sevens},
		{"no markers", old(int8Field).batch(int8s(1, 2)), one(tiny, `1, 2`)},
		{"the compression of Arrow 0.17", experimental.batch(values(100, frame)), sevens},
		{"a union with a bitmap", old(fieldOf(typeUnion, slots{}, int8Field)).batch(int8s(0).with(int8s(9))), one(arrow.SparseUnionOf([]arrow.Field{element(tiny)}, []int8{0}), `[0, 9]`)},
		{"big-endian lists", bigEndian(fieldOf(typeList, slots{}, int32Field)).batch(values(1, big(4, 0, 2)).with(values(2, big(4, 1, -2)))), one(arrow.ListOfField(element(int32s)), `[1, -2]`)},
		{"big-endian decimals", bigEndian(fieldOf(typeDecimal, slots{30, 0})).batch(values(1, big(8, 1, 2))), fixed(&arrow.Decimal128Type{Precision: 30}, arrow.Decimal128Traits.CastToBytes([]decimal128.Num{decimal128.New(1, 2)}))},
		{"big-endian intervals", bigEndian(fieldOf(typeInterval, slots{2})).batch(values(1, append(big(4, 1, 2), big(8, 3)...))), one(arrow.FixedWidthTypes.MonthDayNanoInterval, `{"months": 1, "days": 2, "nanoseconds": 3}`)},
		{"big-endian bytes", bigEndian(fieldOf(typeFixedBinary, slots{3})).batch(values(1, []byte("abc"))), fixed(&arrow.FixedSizeBinaryType{ByteWidth: 3}, []byte("abc"))},
		{"big-endian views", bigEndian(fieldOf(typeStringView, slots{})).batch(body{nodes: []int{1, 0}, viewBuffers: []int{1}, buffers: [][]byte{nil, big(4, 13, 0, 0, 1), []byte(".thirteen long")}}), one(texts, `"thirteen long"`)},
	}
}

func TestFormsThatOnlyFilesAndStreamsHave(t *testing.T) {
	for _, s := range samples(t) {
		t.Run(s.name, func(t *testing.T) {
			wantBatches(t, s.craft.stream(), s.want)
			wantBatches(t, s.craft.file(), s.want)
			if _, err := Decode(s.craft.stream(), nil); err == nil {
				t.Error("it passes for a record, which older readers could not read")
			}
		})
	}
}

func TestRefusalsNameTheirCause(t *testing.T) {
	view := func(numbers ...int) body {
		return body{nodes: []int{len(numbers) / 4, 0}, viewBuffers: []int{1}, buffers: [][]byte{nil, little(4, numbers...), make([]byte, 1<<16)}}
	}
	views := func(b body) *craft { return crafted(fieldOf(typeStringView, slots{})).batch(b) }
	listView := func(start, size int) *craft {
		return crafted(fieldOf(typeListView, slots{}, int8Field)).batch(body{nodes: []int{1, 0}, buffers: [][]byte{nil, little(4, start), little(4, size)}}.with(int8s(1, 2)))
	}
	runs := func(rows int, ends ...int) *craft {
		b := body{nodes: []int{rows, 0, len(ends), 0}, buffers: [][]byte{nil, little(4, ends...)}}
		return crafted(fieldOf(typeRuns, slots{}, int32Field, int8Field)).batch(b.with(int8s(1, 2)))
	}
	compressed := func(codec int, buffer []byte) *craft {
		return crafted(int8Field).batch(body{nodes: []int{1, 0}, buffers: [][]byte{nil, buffer}, compression: slots{codec}})
	}
	nullUnion := (&craft{old: true}).start(slots{0, []slots{fieldOf(typeUnion, slots{}, int8Field)}})
	nullUnion.batch(body{nodes: []int{1, 1}, buffers: [][]byte{{0}, {0}}}.with(int8s(9)))
	for _, c := range []struct {
		craft *craft
		want  string
	}{
		{views(view(13, 0, 1, 0)), "a view points outside"},
		{views(view(13, 0, 0, 1<<16-12)), "a view points outside"},
		{views(view(slices.Repeat([]int{1 << 16, 0, 0, 0}, 4096)...)), "over the limit of 256MiB"},
		{listView(1, 2), "past its values"},
		{listView(-1, 1), "past its values"},
		{runs(3, 2, 2), "its runs go backwards"},
		{runs(3, 1, 2), "its runs end before"},
		{runs(3, 1, 2, 3), "lacks its end or its value"},
		{runs(1<<30, 1<<30), "over the limit of 256MiB"},
		{compressed(codecZstd, little(8, 1<<30, 0)), "over the limit of 256MiB"},
		{compressed(codecZstd, little(8, 1, 7)), "a compressed buffer is damaged"},
		{compressed(9, little(8, 1, 7)), "neither LZ4 nor zstd"},
		{nullUnion, "only before Arrow 1.0"},
		{crafted(fieldOf(99, slots{})).batch(int8s()), `field "a": its type, number 99`},
		{crafted(fieldOf(typeInt, slots{24, 1})).batch(int8s()), "integers of 24 bits"},
		{crafted(fieldOf(typeFixedList, slots{0}, int8Field)).batch(int8s()), "the fixed length 0"},
		{crafted(encoded(stringField, 1), encoded(int8Field, 1)).batch(int8s()), "a field of another type"},
		{crafted(int8Field).dictionary(1, whole, letters("x")).batch(int8s()), "belongs to no field"},
	} {
		wantError(t, c.craft.stream(), c.want)
		wantError(t, c.craft.file(), c.want)
	}
	wantError(t, crafted(int8Field).add(0, slots{}, nil).stream(), "a tensor, or something else")
}

func TestJoinedStreamsAreReadAndJoinedFilesRefused(t *testing.T) {
	first, second := crafted(int8Field).batch(int8s(1)), crafted(stringField).batch(letters("x"))
	wantBatches(t, slices.Concat(first.stream(), second.stream()), batchOf(arrayOf(t, arrow.PrimitiveTypes.Int8, `1`)), batchOf(arrayOf(t, texts, `"x"`)))
	wantError(t, append(first.stream(), "and a line of text"...), "cut off")
	wantError(t, slices.Concat(first.file(), crafted(int8Field).batch(int8s(2)).file()), "several files were joined")
	wantError(t, slices.Concat(first.file(), crafted(int8Field).file()), "several files were joined")
	wantBatches(t, crafted(int8Field).file())
}

func TestACutIsNeverSilent(t *testing.T) {
	c := crafted(encoded(stringField, 0)).dictionary(0, whole, letters("xy")).batch(int8s(1)).batch(int8s(0))
	stream, file := c.stream(), c.file()
	for n := 1; n <= len(stream); n++ {
		ended, err := ReadStream(io.NewSectionReader(bytes.NewReader(stream), 0, int64(n)), func(_ int64, _ arrow.Record, err error) error { return err })
		if ended != (n == len(stream)) || err != nil && !errors.Is(err, fault.Invalid) {
			t.Errorf("%d of %d bytes: ended is %t, and the error %v", n, len(stream), ended, err)
		}
	}
	for n := len(magic); n < len(file); n++ {
		wantError(t, file[:n], "cut off or damaged")
	}
}

func TestABadBatchSparesTheOthers(t *testing.T) {
	c := crafted(encoded(stringField, 0)).dictionary(0, whole, letters("x")).batch(int8s(1)).batch(int8s(0))
	for _, data := range [][]byte{c.stream(), c.file()} {
		if got, err := readAll(data); len(got) != 1 || err == nil || !strings.Contains(err.Error(), "outside its dictionary") {
			t.Errorf("got %v, %v", got, err)
		}
	}
}

type unavailable struct{}

func (unavailable) ReadAt([]byte, int64) (int, error) { return 0, fault.Unavailable }

func TestAFailedReadCanBeTriedAgain(t *testing.T) {
	file := io.NewSectionReader(unavailable{}, 0, 100)
	_, streamErr := ReadStream(file, nil)
	for _, err := range []error{streamErr, ReadFile(file, 0, 100, nil)} {
		if !fault.Transient(err) {
			t.Errorf("got %v, of the kind %q", err, fault.KindOf(err))
		}
	}
}

func TestOtherFilesAreNoStreams(t *testing.T) {
	for _, head := range []string{"", "\xff\xfet\x00", "time,level\n", "t\x00\x00\x00i\x00\x00\x00" + strings.Repeat("m\x00\x00\x00", 99)} {
		if IsStream([]byte(head)) {
			t.Errorf("%q passes for a stream", head)
		}
	}
}
