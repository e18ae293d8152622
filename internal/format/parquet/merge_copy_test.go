package parquet

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"
	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/pqarrow"
)

// categorical returns a file whose one row is the last of the categories.
func categorical(t *testing.T, index arrow.DataType, ordered bool, categories ...string) []byte {
	values := array.NewStringBuilder(memory.DefaultAllocator)
	values.AppendValues(categories, nil)
	indexes, _, err := array.FromJSON(memory.DefaultAllocator, index, strings.NewReader("[2]"))
	check(t, err)
	kind := &arrow.DictionaryType{IndexType: index, ValueType: arrow.BinaryTypes.String, Ordered: ordered}
	schema := arrow.NewSchema([]arrow.Field{nullable("c", kind)}, nil)
	var file bytes.Buffer
	w, err := pqarrow.NewFileWriter(schema, &file, parquet.NewWriterProperties(), pqarrow.NewArrowWriterProperties(pqarrow.WithStoreSchema()))
	check(t, err)
	check(t, w.Write(array.NewRecord(schema, []arrow.Array{array.NewDictionaryArray(kind, indexes, values.NewArray())}, 1)))
	check(t, w.Close())
	return file.Bytes()
}

func merged(t *testing.T, files ...[]byte) []byte {
	var file bytes.Buffer
	m := NewMerger(&file, 1<<20, nil)
	for _, source := range files {
		_, err := m.Add(section(source))
		check(t, err)
	}
	check(t, m.Close())
	return file.Bytes()
}

// pagesOf returns those of the first column, by row group.
func pagesOf(files ...[]byte) (chunks []string) {
	for _, file := range files {
		f := readFooter(section(file))
		for group := range f.RowGroups {
			c := f.chunk(group, 0)
			chunks = append(chunks, string(file[c.start:][:c.size]))
		}
	}
	return chunks
}

func TestMergeKeepsDictionariesThatAreTypes(t *testing.T) {
	for name, test := range map[string]struct {
		index           arrow.DataType
		ordered, copied bool
	}{
		"ordered":        {arrow.PrimitiveTypes.Int32, true, true},
		"narrow indexes": {arrow.PrimitiveTypes.Int8, false, true},
		"neither":        {arrow.PrimitiveTypes.Int32, false, false},
	} {
		a, b := categorical(t, test.index, test.ordered, "low", "mid", "high"), categorical(t, test.index, test.ordered, "s", "m", "l")
		file := merged(t, merged(t, a, b), a)
		if got := pagesOf(file); test.copied && !slices.Equal(got, pagesOf(a, b, a)) || !test.copied && len(got) != 1 {
			t.Errorf("%s: the row groups are %q", name, got)
		}
		rows, err := read(section(file))
		check(t, err)
		if got := strings.Fields(asJSON(t, rows...)); !slices.Equal(got, []string{`{"c":"high"}`, `{"c":"l"}`, `{"c":"high"}`}) {
			t.Errorf("%s: the rows are %v", name, got)
		}
	}
}

func TestMergeCopiesNoDamage(t *testing.T) {
	file := categorical(t, arrow.PrimitiveTypes.Int8, true, "low", "mid", "high")
	clear(file[magicBytes:][:8])
	_, err := NewMerger(new(bytes.Buffer), 1<<20, nil).Add(section(file))
	if err == nil || !strings.Contains(err.Error(), "damaged") {
		t.Errorf("the error is %v", err)
	}
}
