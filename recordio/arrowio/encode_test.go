package arrowio_test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/gfskit/gfskit/recordio"
	"github.com/gfskit/gfskit/recordio/arrowio"
)

// The values repeat, so a slice must have the bytes of the one five rows on.
func TestEverySliceOfEveryType(t *testing.T) {
	whole := everyType(t, 4)
	for from := range int64(10) {
		for _, n := range []int64{0, 1, 2, 7, 8, 9, 20 - from} {
			slice := whole.NewSlice(from, from+n)
			record := roundTrip(t, slice)
			slice.Release()
			if from+5+n <= 20 {
				later := whole.NewSlice(from+5, from+5+n)
				if !bytes.Equal(encode(t, later), record) {
					t.Errorf("%d equal rows from %d and from %d have different bytes", n, from, from+5)
				}
				later.Release()
			}
		}
	}
}

// A named producer that is run again after an upgrade must write the same bytes.
func TestBytesAreStable(t *testing.T) {
	const want = "26d91459ad8e47b44ce191de3009302b322fec65eda7ed03d67120171fc89b17"
	longer := everyType(t, 30).NewSlice(65, 70)
	defer longer.Release()
	for _, batch := range []arrow.Record{everyType(t, 1), longer} {
		if got := fmt.Sprintf("%x", sha256.Sum256(encode(t, batch))); got != want {
			t.Errorf("got the hash %s, want %s", got, want)
		}
	}
}

func buffers(contents ...[]byte) []*memory.Buffer {
	out := make([]*memory.Buffer, len(contents))
	for i, c := range contents {
		if c != nil {
			out[i] = memory.NewBufferBytes(c)
		}
	}
	return out
}

func offsets(values ...int32) []byte { return arrow.Int32Traits.CastToBytes(values) }

func TestBytesDoNotDependOnLayout(t *testing.T) {
	numbers := []arrow.ArrayData{column(t, int32s, `7, 8, 1, 2, 3, 9`).Data()}
	for name, c := range map[string]struct {
		data   *array.Data
		values string
	}{
		"strings that start late": {array.NewData(texts, 2, buffers(nil, offsets(2, 3, 5), []byte("..abb..")), nil, 0, 0), `"a", "bb"`},
		"lists that start late":   {array.NewData(arrow.ListOf(int32s), 2, buffers(nil, offsets(2, 3, 5)), numbers, 0, 0), `[1], [2, 3]`},
		"a value under a null":    {array.NewData(int8s, 2, buffers([]byte{0xFD}, []byte{1, 99, 98}), nil, 1, 0), `1, null`},
		"a bit under a null":      {array.NewData(bools, 2, buffers([]byte{0xFD}, []byte{0xFF}), nil, 1, 0), `true, null`},
		"a bitmap with no null":   {array.NewData(int8s, 1, buffers([]byte{1}, []byte{1}), nil, array.UnknownNullCount, 0), `1`},
		"no buffers":              {array.NewData(texts, 0, buffers(nil, nil, nil), nil, 0, 0), ``},
		"no dictionary":           {array.NewData(dictionaryOf(texts), 0, buffers(nil, nil), nil, 0, 0), ``},
	} {
		t.Run(name, func(t *testing.T) {
			a := fromData(t, c.data)
			if !bytes.Equal(roundTrip(t, batchOf(t, a)), encode(t, batchOf(t, column(t, a.DataType(), c.values)))) {
				t.Error("the same values from a builder have other bytes")
			}
		})
	}
}

func indexed(t *testing.T, index arrow.DataType, indices string, values arrow.Array) arrow.Array {
	a := array.NewDictionaryArray(&arrow.DictionaryType{IndexType: index, ValueType: values.DataType()}, column(t, index, indices), values)
	t.Cleanup(a.Release)
	return a
}

func TestDictionaries(t *testing.T) {
	words := column(t, texts, strings.Repeat(`"a", `, 200)+`"last"`)
	sliced := fromData(t, array.NewSliceData(words.Data(), 199, 201))
	nested := column(t, arrow.ListOf(dictionaryOf(texts)), `["x"], ["yy", "x"]`)
	roundTrip(t, batchOf(t,
		indexed(t, arrow.PrimitiveTypes.Uint8, `200, null`, words), indexed(t, int32s, `1, 0`, nested),
		indexed(t, arrow.PrimitiveTypes.Uint64, `1, 0`, sliced)))

	// Arrow's reader takes a union in a dictionary for one of an older format.
	unions := batchOf(t, indexed(t, int8s, `1, 0`, column(t, arrow.DenseUnionOf(members, codes), `[2, 1], [5, "b"]`)))
	got, err := arrowio.Decode(encode(t, unions), nil)
	if must(t, err); show(got) != show(unions) {
		t.Errorf("got %swant %s", show(got), show(unions))
	}
}

func TestUnusualBatches(t *testing.T) {
	metadata := arrow.MetadataFrom(map[string]string{"unit": "ms"})
	long := column(t, int32s, `1, 2, 3`)
	for _, batch := range []arrow.Record{
		array.NewRecord(arrow.NewSchema(nil, &metadata), nil, 3),
		array.NewRecord(arrow.NewSchema([]arrow.Field{{Name: "n", Type: int32s, Metadata: metadata}}, &metadata), []arrow.Array{long}, 2),
	} {
		got, err := arrowio.Decode(roundTrip(t, batch), nil)
		must(t, err)
		if !got.Schema().Metadata().Equal(metadata) {
			t.Errorf("got the metadata %v", got.Schema().Metadata())
		}
		batch.Release()
	}
}

type (
	labelType  struct{ arrow.ExtensionBase }
	labelArray struct{ array.ExtensionArrayBase }
)

func (*labelType) ArrayType() reflect.Type { return reflect.TypeFor[labelArray]() }
func (*labelType) ExtensionName() string   { return "label" }
func (*labelType) Serialize() string       { return "v1" }

func (*labelType) ExtensionEquals(other arrow.ExtensionType) bool {
	return other.ExtensionName() == "label"
}

func (*labelType) Deserialize(storage arrow.DataType, _ string) (arrow.ExtensionType, error) {
	return &labelType{arrow.ExtensionBase{Storage: storage}}, nil
}

func (a *labelArray) ValueStr(i int) string { return a.Storage().ValueStr(i) }

func TestExtensionTypes(t *testing.T) {
	label := &labelType{arrow.ExtensionBase{Storage: texts}}
	labels := array.NewExtensionArrayWithStorage(label, column(t, texts, `"a", null, "cc"`))
	defer labels.Release()
	batch := batchOf(t, fromData(t, array.NewSliceData(labels.Data(), 1, 3)))

	// Unregistered, it reads back as another type, which must not count as a mismatch.
	w, err := arrowio.NewWriter(new(bytes.Buffer), batch.Schema(), recordio.WriterConfig{})
	must(t, err)
	must(t, w.Add(batch))

	must(t, arrow.RegisterExtensionType(label))
	defer func() { must(t, arrow.UnregisterExtensionType("label")) }()
	roundTrip(t, batch)
}

func TestEncodeRefusesWhatCannotBeRead(t *testing.T) {
	numbers := []arrow.ArrayData{column(t, int32s, `1`).Data()}
	for want, a := range map[string]arrow.Array{
		"outside its dictionary": indexed(t, int8s, `1`, column(t, texts, `"a"`)),
		"outside its array":      fromData(t, array.NewData(arrow.ListOf(int32s), 1, buffers(nil, offsets(0, 2)), numbers, 0, 0)),
		"go backwards":           fromData(t, array.NewData(texts, 2, buffers(nil, offsets(0, 9, 1), []byte("a")), nil, 0, 0)),
		"not supported":          column(t, arrow.BinaryTypes.StringView, `"a"`),
	} {
		_, err := arrowio.Encode(batchOf(t, a))
		wantText(t, err, want)
	}
}

func nest(levels int) arrow.DataType {
	if levels == 1 {
		return int32s
	}
	return arrow.ListOf(nest(levels - 1))
}

func TestSchemasThatCannotBeStored(t *testing.T) {
	roundTrip(t, batchOf(t, column(t, nest(64), `[]`)))
	for want, schema := range map[string]*arrow.Schema{
		"is nil":                              nil,
		"limit of 64 levels":                  schemaOf(field("a", nest(65))),
		`field "item" has the type list_view`: schemaOf(field("a", arrow.ListOf(arrow.ListViewOf(texts)))),
		"run_end_encoded":                     schemaOf(field("a", arrow.RunEndEncodedOf(int32s, texts))),
		"type dictionary":                     schemaOf(field("a", dictionaryOf(dictionaryOf(int8s)))),
		"type decimal":                        schemaOf(field("a", &arrow.Decimal128Type{Precision: 5, Scale: 1000})),
		"limit of 65536 fields":               schemaOf(slices.Repeat([]arrow.Field{field("a", bools)}, 65537)...),
	} {
		_, err := arrowio.NewWriter(new(bytes.Buffer), schema, recordio.WriterConfig{})
		wantText(t, err, want)
	}
}
