package arrowio_test

import (
	"bytes"
	"encoding/binary"
	"runtime"
	"slices"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/gfskit/gfskit/recordio/arrowio"
)

func TestTruncationAtEveryByte(t *testing.T) {
	record := encode(t, batchOf(t, column(t, dictionaryOf(texts), `"a", null`), column(t, arrow.ListOf(texts), `["b"], []`)))
	mem := checked(t)
	for n := range record {
		_, err := arrowio.Decode(record[:n], mem)
		wantText(t, err, "cut off")
		if n < len(record)-4 { // the last four bytes are zeros anyway
			if _, err := arrowio.Decode(slices.Concat(record[:n], make([]byte, 4)), mem); err == nil {
				t.Fatalf("%d bytes and four zeros pass for a batch", n)
			}
		}
	}
}

func TestStreamsThatAreNotOneBatch(t *testing.T) {
	batch := batchOf(t, column(t, int32s, `1, 2`))
	record := encode(t, batch)
	view := batchOf(t, column(t, arrow.BinaryTypes.StringView, `"a"`))
	// The version, V5, is next to the kind of the message in what Arrow's writer makes.
	newer := bytes.Replace(record, []byte{1, 4, 0}, []byte{1, 5, 0}, 1)
	for _, c := range []struct {
		record []byte
		want   string
	}{
		{[]byte("a line of text"), "Arrow's marker"},
		{make([]byte, 4), "Arrow's marker"},
		{newer, "its format is V6"},
		{slices.Concat(record, []byte{0}), "one batch"},
		{plainStream(t, batch.Schema(), nil), "one batch"},
		{plainStream(t, batch.Schema(), []arrow.Record{batch, batch}), "one batch"},
		{plainStream(t, batch.Schema(), []arrow.Record{batch}, ipc.WithLZ4()), "compressed"},
		{plainStream(t, view.Schema(), []arrow.Record{view}), "not supported"},
	} {
		_, err := arrowio.Decode(c.record, checked(t))
		wantText(t, err, c.want)
	}
}

// A few bytes can describe an endless or an exponential schema, if pointers meet.
func TestSchemaWithSharedFields(t *testing.T) {
	words := offsets
	const levels = 40
	meta := words(
		16,                    // the root
		10|12<<16, 4|6<<16, 8, // the message's vtable: version, kind, header
		12, 4|1<<16, 28, // the message: V5, a schema
		8|8<<16, 4<<16, // the schema's vtable: fields
		16|12<<16, 0, 8, 4<<16, // a field's vtable: type, children
		24, 4, // the schema
	)
	const fieldVtable = 36
	for range levels {
		meta = append(meta, words(2, 8, 4)...)                             // two pointers to the field that follows
		meta = append(meta, words(int32(len(meta)-fieldVtable), 8, 13)...) // a struct
	}
	meta = append(meta, words(0)...)
	record := binary.LittleEndian.AppendUint32(words(-1), uint32(len(meta)))
	_, err := arrowio.Decode(append(record, meta...), nil)
	wantText(t, err, "describes more than it holds")
}

// touch follows every offset and index of an array, and panics at a bad one.
func touch(a arrow.Array) {
	var children []arrow.Array
	var follow func(i int)
	slice := func(of arrow.Array, start, end int64) {
		if start < 0 || start > end || end > int64(of.Len()) {
			panic("an offset is out of range")
		}
	}
	switch a := a.(type) {
	case array.ListLike:
		children = append(children, a.ListValues())
		follow = func(i int) { start, end := a.ValueOffsets(i); slice(a.ListValues(), start, end) }
	case *array.Dictionary:
		children = append(children, a.Dictionary())
		follow = func(i int) { slice(a.Dictionary(), int64(a.GetValueIndex(i)), int64(a.GetValueIndex(i))+1) }
	case *array.Struct:
		for i := range a.NumField() {
			children = append(children, a.Field(i))
		}
	case array.Union:
		for i := range a.NumFields() {
			children = append(children, a.Field(i))
		}
		follow = func(i int) {
			at := int64(i)
			if dense, ok := a.(*array.DenseUnion); ok {
				at = int64(dense.ValueOffset(i))
			}
			slice(a.Field(a.ChildID(i)), at, at+1)
		}
	case *array.Timestamp: // printing it would look up its zone
		follow = func(i int) { a.Value(i) }
	default:
		follow = func(i int) { a.ValueStr(i) }
	}
	for i := range min(a.Len(), 1000) {
		if a.IsValid(i) && follow != nil {
			follow(i)
		}
	}
	for _, child := range children {
		touch(child)
	}
}

// tryDecode accepts an error, or a batch that can be read and stored again.
func tryDecode(t *testing.T, record []byte) (ok bool) {
	mem := memory.NewCheckedAllocator(memory.NewGoAllocator())
	defer mem.AssertSize(t, 0)
	batch, err := arrowio.Decode(record, mem)
	if err != nil {
		return false
	}
	defer batch.Release()
	if mem.CurrentAlloc() > 8*len(record) { // each buffer is rounded up to 64 bytes
		t.Fatalf("a record of %d bytes takes %d", len(record), mem.CurrentAlloc())
	}
	for _, c := range batch.Columns() {
		touch(c)
	}
	encode(t, batch)
	return true
}

func TestDamageAtEveryByte(t *testing.T) {
	for _, s := range samples {
		record := encode(t, batchOf(t, column(t, s.t, s.values)))
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		tries, refused := 0, 0
		for i, b := range record {
			for _, damaged := range []byte{b + 1, 0x7F, 0xFF} {
				record[i] = damaged
				if tries++; !tryDecode(t, record) {
					refused++
				}
			}
			record[i] = b
		}
		runtime.ReadMemStats(&after)
		if each := (after.TotalAlloc - before.TotalAlloc) / uint64(tries); refused == 0 || each > 64<<10 {
			t.Errorf("%v: %d of %d were refused, and each allocated %d bytes", s.t, refused, tries, each)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, s := range samples {
		f.Add(encode(f, batchOf(f, column(f, s.t, s.values))))
	}
	f.Fuzz(func(t *testing.T, record []byte) { tryDecode(t, record) })
}
