package arrowipc

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
)

func indexed(t testing.TB, indices string, values arrow.Array) arrow.Array {
	index := arrow.PrimitiveTypes.Int8
	return array.NewDictionaryArray(&arrow.DictionaryType{IndexType: index, ValueType: values.DataType()}, arrayOf(t, index, indices), values)
}

func TestDeltasAndReplacements(t *testing.T) {
	words := func(indices, values string) arrow.Record {
		return batchOf(indexed(t, indices, arrayOf(t, texts, values)))
	}
	c := crafted(encoded(stringField, 7)).batch(body{nodes: []int{1, 1}, buffers: [][]byte{{0}, {0}}})
	c.dictionary(7, whole, letters("a")).batch(int8s(0))
	c.dictionary(7, delta, letters("b")).dictionary(7, delta, letters("c")).batch(int8s(2, 1))
	const all = `"a", "b", "c"`
	wantBatches(t, c.file(), words(`null`, all), words(`0`, all), words(`2, 1`, all))

	c.dictionary(7, whole, letters("x")).batch(int8s(0)).dictionary(7, delta, letters("y")).batch(int8s(1))
	wantBatches(t, c.stream(), words(`null`, ``), words(`0`, `"a"`), words(`2, 1`, all), words(`0`, `"x"`), words(`1`, `"x", "y"`))
	wantError(t, c.file(), "only a stream may")
}

func TestADictionaryInsideAnother(t *testing.T) {
	outer := body{nodes: []int{1, 0}, buffers: [][]byte{nil}}.with(int8s(1))
	c := crafted(encoded(fieldOf(typeStruct, slots{}, encoded(stringField, 1)), 0))
	c.dictionary(0, whole, outer).dictionary(1, whole, letters("xy")).batch(int8s(0))
	values, err := array.NewStructArray([]arrow.Array{indexed(t, `1`, arrayOf(t, texts, `"x", "y"`))}, []string{"a"})
	must(t, err)
	wantBatches(t, c.stream(), batchOf(indexed(t, `0`, values)))
	wantError(t, c.dictionary(0, delta, outer).stream(), "comes in several parts")
}

func TestOnlyDictionariesInUseCountAgainstTheLimit(t *testing.T) {
	for mode, fits := range map[int]bool{whole: true, delta: false} {
		c := crafted(encoded(int8Field, 0))
		for range 10 {
			c.dictionary(0, mode, int8s(make([]int, 1000)...))
		}
		from := recordSource(c.messages)
		s, err := recordSchema(from)
		must(t, err)
		d := newDecoder(s, 5000)
		for err == nil && !from.done() {
			m, _ := from.next()
			err = d.addDictionary(m)
		}
		if fits != (err == nil) {
			t.Errorf("with isDelta at %d: %v", mode, err)
		}
	}
}

func TestAReleasedBatchLeavesTheDictionaryToTheNext(t *testing.T) {
	got, err := readAll(crafted(encoded(stringField, 0)).dictionary(0, whole, letters("xy")).batch(int8s(0)).batch(int8s(1)).stream())
	must(t, err)
	got[0].Release()
	if value := got[1].Column(0).ValueStr(0); value != "y" {
		t.Errorf("got %q", value)
	}
}

// Deltas, runs and list views all rest on this.
func TestABuilderJoinsAnyRanges(t *testing.T) {
	members := []arrow.Field{{Name: "n", Type: int32s, Nullable: true}, {Name: "s", Type: texts, Nullable: true}}
	unions := []string{`[2, 1]`, `[5, "b"]`, `[5, "cc"]`, `[2, null]`}
	random := rand.New(rand.NewPCG(1, 2))
	for of, values := range map[arrow.DataType][]string{
		arrow.Null:                                 {`null`},
		arrow.FixedWidthTypes.Boolean:              {`true`, `null`, `false`},
		int32s:                                     {`1`, `null`, `-3`, `4`, `5`},
		arrow.BinaryTypes.LargeString:              {`"a"`, `""`, `null`, `"dddd"`},
		arrow.ListOf(texts):                        {`["a"]`, `[]`, `null`, `["b", null, "cc"]`},
		arrow.FixedSizeListOf(2, int32s):           {`[1, 2]`, `null`, `[null, 3]`},
		arrow.StructOf(members...):                 {`{"n": 1, "s": "a"}`, `null`, `{"n": null, "s": "cc"}`},
		arrow.SparseUnionOf(members, []int8{2, 5}): unions,
		arrow.DenseUnionOf(members, []int8{2, 5}):  unions,
	} {
		values = slices.Repeat(values, 6)
		source, b := arrayOf(t, of, strings.Join(values, ",")), newBuilder(of)
		var added []string
		var got, want []arrow.Record
		for range 30 {
			from := random.IntN(len(values))
			to := from + random.IntN(len(values)-from+1)
			b.add(source.Data(), int64(from), int64(to-from))
			added = append(added, values[from:to]...)
			got, want = append(got, batchOf(array.MakeFromData(b.data()))), append(want, batchOf(arrayOf(t, of, strings.Join(added, ","))))
		}
		if show(got) != show(want) {
			t.Errorf("%v: got\n%swant\n%s", of, show(got), show(want))
		}
	}
}

func TestDeltasOfArrowsWriter(t *testing.T) {
	var batches []arrow.Record
	for _, values := range []string{`1`, `1, null, 3`, `1, null, 3, 4`, `5`} {
		batches = append(batches, batchOf(indexed(t, `0`, arrayOf(t, int32s, values))))
	}
	wantBatches(t, streamOf(t, batches, ipc.WithDictionaryDeltas(true), ipc.WithZstd()), batches...)
}

// A copy for each field and batch would be neither bounded nor quick.
func TestRunsOfIndicesShareTheirDictionary(t *testing.T) {
	runs := body{nodes: []int{2, 0, 1, 0}, buffers: [][]byte{nil, little(4, 2)}}.with(int8s(1))
	c := crafted(fieldOf(typeRuns, slots{}, int32Field, encoded(stringField, 0))).dictionary(0, whole, letters("xy")).batch(runs).batch(runs)
	want := batchOf(indexed(t, `1, 1`, arrayOf(t, texts, `"x", "y"`)))
	wantBatches(t, c.stream(), want, want)
	got, err := readAll(c.stream())
	must(t, err)
	if got[0].Column(0).Data().Dictionary() != got[1].Column(0).Data().Dictionary() {
		t.Error("each batch has a copy")
	}
}
