package arrowipc

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"
)

// seeds returns files and streams with every layout, and each way to store one.
func seeds(t testing.TB) (files, streams [][]byte) {
	for _, s := range samples(t) {
		files, streams = append(files, s.craft.file()), append(streams, s.craft.stream())
	}
	deltas := crafted(encoded(stringField, 0)).dictionary(0, whole, letters("a")).batch(int8s(0)).dictionary(0, delta, letters("bc")).batch(int8s(2))
	files, streams = append(files, deltas.file()), append(streams, deltas.stream())
	members := []arrow.Field{{Name: "on", Type: arrow.FixedWidthTypes.Boolean}, {Name: "pair", Type: arrow.FixedSizeListOf(2, int32s)}}
	batch := batchOf(
		arrayOf(t, lookup, `"a", "bb", "a"`), arrayOf(t, arrow.MapOf(texts, int32s), `[{"key": "a", "value": 1}], null, []`),
		arrayOf(t, arrow.DenseUnionOf(members, []int8{1, 3}), `[1, true], [3, [1, 2]], [1, false]`))
	for _, codec := range []ipc.Option{ipc.WithLZ4(), ipc.WithZstd()} {
		files, streams = append(files, fileOf(t, []arrow.Record{batch, batch}, codec)), append(streams, streamOf(t, []arrow.Record{batch}, codec))
	}
	return files, streams
}

// tryRead accepts errors, and batches that can be stored and read again, which follows
// every offset and index. It returns whether there was no error. A panic fails the test.
func tryRead(t *testing.T, data []byte) bool {
	batches, err := readAll(data)
	for _, batch := range batches {
		if batch.NumRows() > 1<<16 { // a few bytes can stand for more than a record holds
			continue
		}
		record, _, err := Encode(batch, maxBatchBytes*2)
		must(t, err)
		_, err = Decode(record, memory.DefaultAllocator)
		must(t, err)
		for _, c := range batch.Columns() {
			if d, ok := c.(*array.Dictionary); ok && !arrow.TypeEqual(d.Dictionary().DataType(), d.DataType().(*arrow.DictionaryType).ValueType) {
				t.Fatalf("%v has a dictionary of %v", d.DataType(), d.Dictionary().DataType())
			}
		}
	}
	return err == nil
}

func TestDamageAnywhereIsAnErrorOrHarmless(t *testing.T) {
	files, streams := seeds(t)
	random := rand.New(rand.NewPCG(3, 4))
	for n, sound := range append(files, streams...) {
		refused := 0
		for range 300 {
			damaged := bytes.Clone(sound)
			damaged[random.IntN(len(damaged))] ^= []byte{1, 2, 0x7F, 0xFF}[random.IntN(4)]
			if !tryRead(t, damaged) {
				refused++
			}
		}
		if !tryRead(t, sound) || refused < 30 {
			t.Errorf("seed %d is refused, or only %d of 300 changes to it are", n, refused)
		}
	}
}

func FuzzReadFile(f *testing.F) {
	files, _ := seeds(f)
	for _, file := range files {
		f.Add(file[len(magic):])
	}
	f.Fuzz(func(t *testing.T, rest []byte) { tryRead(t, append([]byte(magic), rest...)) })
}

func FuzzReadStream(f *testing.F) {
	_, streams := seeds(f)
	for _, stream := range streams {
		f.Add(stream)
	}
	f.Fuzz(func(t *testing.T, stream []byte) {
		if IsStream(stream) {
			tryRead(t, stream)
		}
	})
}
