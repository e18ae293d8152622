package parquet

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"
	"github.com/apache/arrow/go/v15/parquet"
)

func TestRunsOfEveryWidthInPiecesOfAnySize(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for width := range 33 {
		var data []byte
		var want []uint32
		for range 20 {
			n, next := 1+random.IntN(9), func() uint32 { return uint32(random.Uint64() & (1<<width - 1)) }
			if random.IntN(2) == 0 {
				value := next()
				data = append(binary.AppendUvarint(data, uint64(20*n)), binary.LittleEndian.AppendUint32(nil, value)[:(width+7)/8]...)
				want = append(want, slices.Repeat([]uint32{value}, 10*n)...)
				continue
			}
			packed := make([]byte, n*width)
			for i := range 8 * n {
				value := next()
				for bit := range width {
					packed[(i*width+bit)/8] |= byte(value>>bit&1) << ((i*width + bit) % 8)
				}
				want = append(want, value)
			}
			data = append(binary.AppendUvarint(data, uint64(2*n+1)), packed...)
		}
		runs, got := hybrid[uint32]{rest: data, width: width}, []uint32(nil)
		for len(got) < len(want) {
			runs.read(extend(&got, min(1+random.IntN(50), len(want)-len(got))))
		}
		if !slices.Equal(got, want) {
			t.Errorf("width %d: the values differ", width)
		}
	}
}

// Long values end a batch early, so the other columns carry what they have decoded over to the next.
func TestColumnsStayInStepAcrossShortBatches(t *testing.T) {
	random, text := rand.New(rand.NewPCG(5, 6)), arrow.BinaryTypes.String
	schema := arrow.NewSchema([]arrow.Field{
		nullable("n", arrow.PrimitiveTypes.Int16), nullable("code", text), nullable("list", arrow.ListOf(text)), nullable("long", text),
	}, nil)
	rows := array.NewRecordBuilder(memory.DefaultAllocator, schema)
	lists := rows.Field(2).(*array.ListBuilder)
	for i := range 9000 {
		rows.Field(0).(*array.Int16Builder).AppendValues([]int16{int16(-i)}, []bool{i%5 > 0})
		rows.Field(1).(*array.StringBuilder).AppendValues([]string{"NOSEDK"[i%3*2:][:2]}, []bool{i%7 > 0})
		lists.Append(i%11 > 0)
		for range min(i%11, random.IntN(4)) {
			lists.ValueBuilder().(*array.StringBuilder).Append(strings.Repeat("x", random.IntN(17)))
		}
		rows.Field(3).(*array.StringBuilder).Append(strings.Repeat("y", i%2*3000))
	}
	want := rows.NewRecord()
	for _, dictionaries := range []bool{false, true} {
		batches, err := read(section(byArrow(t, want, parquet.WithDictionaryDefault(dictionaries), parquet.WithDataPageSize(5000))))
		check(t, err)
		done := int64(0)
		for _, got := range batches {
			if !array.RecordEqual(got, want.NewSlice(done, done+got.NumRows())) {
				t.Errorf("the batch at row %d differs", done)
			}
			done += got.NumRows()
		}
		if done != want.NumRows() || len(batches) < 3 {
			t.Errorf("got %d rows in %d batches", done, len(batches))
		}
	}
}

func TestDecimalsWithSpareBytes(t *testing.T) {
	for value, ok := range map[string]bool{"\xff\xfe": true, strings.Repeat("\xff", 19) + "\xfe": true, "\x01" + strings.Repeat("\xff", 16): false, "": false} {
		from, got := newValues(0), make([]byte, 16)
		from.add([]byte(value))
		err := (&column{convert: bigEndianDecimals(16)}).tryConvert(got, &from)
		if (err == nil) != ok || ok && string(got) != "\xfe"+strings.Repeat("\xff", 15) {
			t.Errorf("%x: got %x and %v", value, got, err)
		}
	}
}

// FuzzValues checks that a page gives the same values in one piece as one by one, and none longer than it says.
func FuzzValues(f *testing.F) {
	lengths := []byte{128, 1, 4, 2, 2, 0, 0, 0, 0, 0} // 1 and 1, as deltas
	f.Add(uint8(encodingPlain), uint8(parquet.Types.ByteArray), uint8(2), []byte("\x01\x00\x00\x00a\x02\x00\x00\x00bc"))
	f.Add(uint8(encodingPlain), uint8(parquet.Types.Boolean), uint8(70), []byte("nine bytes"))
	f.Add(uint8(encodingRLE), uint8(parquet.Types.Boolean), uint8(10), []byte{4, 0, 0, 0, 4, 1, 3, 0x55})
	f.Add(uint8(encodingDelta), uint8(parquet.Types.Int64), uint8(2), lengths)
	f.Add(uint8(encodingDeltaLength), uint8(parquet.Types.ByteArray), uint8(2), slices.Concat(lengths, []byte("ab")))
	f.Add(uint8(encodingDeltaArray), uint8(parquet.Types.ByteArray), uint8(2), slices.Concat([]byte{128, 1, 4, 2, 0, 2, 0, 0, 0, 0}, lengths, []byte("ab")))
	f.Add(uint8(encodingSplitStreams), uint8(parquet.Types.Float), uint8(2), []byte("aAbBcCdD"))
	f.Add(uint8(encodingDictionary), uint8(parquet.Types.ByteArray), uint8(8), []byte{2, 3, 0x24, 0x12})
	f.Fuzz(func(t *testing.T, encoding, kind, n uint8, page []byte) {
		physical := parquet.Type(kind % 8)
		width := []int{1, 4, 8, 12, 4, 8, 0, 3}[physical]
		decode := func(step int) (got values, err error) {
			defer catch(&err)
			got = newValues(width)
			d, ok := newDecoder(int(encoding), physical, page, int(n))
			if !ok {
				words := newValues(width)
				for i := range 3 {
					words.add(bytes.Repeat([]byte{byte(i)}, max(width, i*(1-min(width, 1)))))
				}
				d = newDictionary(words, 2).decoder(page)
			}
			for got.len() < int(n) {
				d.read(&got, step)
				if width == 0 && len(got.at(got.len()-1)) > d.longest {
					t.Fatalf("a value is longer than %d bytes", d.longest)
				}
			}
			return got, nil
		}
		whole, err := decode(int(n))
		single, singleErr := decode(1)
		if err != nil && strings.Contains(err.Error(), "malformed") || (err == nil) != (singleErr == nil) {
			t.Fatalf("got %v, and one by one %v", err, singleErr)
		}
		if err == nil && (!bytes.Equal(whole.data, single.data) || !slices.Equal(whole.offsets, single.offsets)) {
			t.Fatal("the values differ")
		}
	})
}

// FuzzRequest reads with conditions and wanted types, which take in the statistics too.
func FuzzRequest(f *testing.F) {
	minimizeBriefly(f)
	for _, options := range ways {
		f.Add(byArrow(f, sample(f, 12), options...), int64(3), "n")
	}
	f.Fuzz(func(t *testing.T, file []byte, number int64, text string) {
		opened, err := Open(bytes.NewReader(file), int64(len(file)))
		if err != nil || opened.footer.NumRows == 0 || opened.footer.NumRows > 1e5 {
			return
		}
		request := Request{
			Columns: []Column{
				{"small", arrow.PrimitiveTypes.Float32, false}, {"price", decimalType(30, 5), true}, {Name: "scores"},
				{"user.tags", arrow.ListOf(arrow.PrimitiveTypes.Int8), true}, {"user.new", arrow.BinaryTypes.String, true},
			},
			Where: []Condition{{"price", "<", number}, {"user.name", "<=", text}, {"ok", "in", []bool{true}}},
		}
		_, err = opened.Read(request, func(batch arrow.Record) error {
			checkValid(t, batch)
			return nil
		})
		if err != nil && strings.Contains(err.Error(), "runtime error") {
			t.Fatal(err)
		}
	})
}

func TestLittleMemoryChangesOnlyTheSizeOfBatchesAndFetches(t *testing.T) {
	batch := sample(t, 3000)
	m := &meter{file: byArrow(t, batch, parquet.WithDictionaryDefault(false), parquet.WithDataPageSize(1000))}
	f, err := Open(m, m.Size())
	check(t, err)
	for _, memory := range []int64{0, 20_000} {
		m.calls.Store(0)
		var got []arrow.Record
		_, err := f.Read(Request{Memory: memory}, func(batch arrow.Record) error {
			got = append(got, batch)
			return nil
		})
		check(t, err)
		if ample := memory == 0; asJSON(t, got...) != asJSON(t, batch) || (len(got) == 1) != ample || (m.calls.Load() == 1) != ample {
			t.Errorf("a memory of %d: the rows differ, or came in %d batches from %d calls", memory, len(got), m.calls.Load())
		}
	}
}
