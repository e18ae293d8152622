package parquet

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/parquet"
)

// withFooter returns a file whose footer has been changed, as another writer would have left it.
func withFooter(t testing.TB, file []byte, change func(*footer)) []byte {
	f := readFooter(section(file))
	change(f)
	var encoded bytes.Buffer
	check(t, f.Write(t.Context(), compact(&encoded)))
	return slices.Concat(file[:f.start], encoded.Bytes(), binary.LittleEndian.AppendUint32(nil, uint32(encoded.Len())), []byte(magic))
}

func TestATotalOfZeroRowsIsNotBelieved(t *testing.T) {
	batch := sample(t, 6)
	for total, want := range map[int64]string{0: asJSON(t, batch), 5: "have 6 rows, but its footer says 5", 7: "says 7"} {
		file := withFooter(t, byArrow(t, batch), func(f *footer) { f.NumRows = total })
		if got, _ := ask(t, file, Request{}); !strings.Contains(got, want) {
			t.Errorf("a total of %d gave %s", total, got)
		}
	}
}

func TestOnlyOldJavaWritersMayUnderstateAChunk(t *testing.T) {
	batch := sample(t, 20)
	for writer, want := range map[string]string{"parquet-mr": asJSON(t, batch), "parquet-mr version 1.2.9 (build a)": "runs past the end of its column"} {
		file := withFooter(t, byArrow(t, batch), func(f *footer) {
			f.CreatedBy = &writer
			for _, c := range f.RowGroups[0].Columns {
				c.MetaData.TotalCompressedSize -= 3
			}
		})
		if got, _ := ask(t, file, Request{}); !strings.Contains(got, want) {
			t.Errorf("%s: got %s", writer, got)
		}
	}
}

func TestRangesShareRowGroupsByTheirMiddles(t *testing.T) {
	batch := sample(t, 90)
	file := byArrow(t, batch, parquet.WithMaxRowGroupLength(30))
	for cut := int64(1); cut < int64(len(file)); cut += 97 {
		first, _ := ask(t, file, Request{End: cut})
		second, _ := ask(t, file, Request{Start: cut})
		if first+second != asJSON(t, batch) {
			t.Fatalf("a cut at %d loses or repeats rows", cut)
		}
	}
	if _, report := ask(t, file, Request{End: readFooter(section(file)).chunk(1, 1).start}); report.GroupsRead != 1 {
		t.Errorf("a range that ends early in the second row group read %d", report.GroupsRead)
	}
}

// Each file has one value, and bounds that leave it out. They must be believed only where they can be right.
func TestStatisticsAreTrustedOnlyWhereTheyAreSound(t *testing.T) {
	const modern, oldJava, oldCpp = "parquet-mr version 1.13.1 (build a)", "parquet-mr version 1.8.1 (build a)", "parquet-cpp version 1.5.1-SNAPSHOT"
	type fields int
	const legacy, current, noOrder fields = 0, 1, 2
	nine, nan := []byte{9, 0, 0, 0}, binary.LittleEndian.AppendUint32(nil, math.Float32bits(float32(math.NaN())))
	types, decimal := arrow.PrimitiveTypes, &arrow.Decimal128Type{Precision: 9}
	for i, c := range []struct {
		of          arrow.DataType
		writer      string
		fields      fields
		least, most []byte
		trusted     bool
	}{
		{types.Int32, modern, current, nine, nine, true},
		{types.Int32, oldJava, legacy, nine, nine, true},
		{types.Int32, modern, noOrder, nine, nine, false},
		{types.Int32, modern, current, nine, []byte{8, 0, 0, 0}, false},
		{types.Int32, modern, current, nine, nil, false},
		{types.Int32, modern, current, nine[:2], nine[:2], false},
		{types.Uint32, modern, current, nine, nine, true},
		{types.Uint32, modern, legacy, nine, nine, false},
		{types.Float32, modern, current, nine, nine, true},
		{types.Float32, modern, current, nan, nine, false},
		{types.Float32, modern, current, nine, nan, false},
		{types.Float32, oldJava, legacy, nine, nine, false},
		{types.Float32, oldCpp, current, nine, nine, false},
		{decimal, modern, current, nine, nine, true},
		{decimal, modern, legacy, nine, nine, false},
		{decimal, oldCpp, current, nine, nine, false},
		{arrow.BinaryTypes.String, modern, current, []byte("b"), []byte("c"), true},
		{arrow.BinaryTypes.String, modern, legacy, []byte("b"), []byte("c"), false},
		{arrow.BinaryTypes.String, oldJava, current, []byte("b"), []byte("c"), false},
	} {
		row, value := `{"v":1}`, any(1)
		if c.of.ID() == arrow.STRING {
			row, value = `{"v":"a"}`, "a"
		}
		batch := parse(t, arrow.NewSchema([]arrow.Field{nullable("v", c.of)}, nil), row)
		file := withFooter(t, byArrow(t, batch), func(f *footer) {
			f.CreatedBy = &c.writer
			s := f.RowGroups[0].Columns[0].MetaData.Statistics
			s.Min, s.Max, s.MinValue, s.MaxValue = nil, nil, c.least, c.most
			if c.fields == legacy {
				s.Min, s.Max, s.MinValue, s.MaxValue = c.least, c.most, nil, nil
			}
			if c.fields != current {
				f.ColumnOrders = nil
			}
		})
		got, report := ask(t, file, Request{Where: []Condition{{"v", "=", value}}})
		if skipped := report.GroupsSkipped == 1; skipped != c.trusted || !skipped && got != asJSON(t, batch) {
			t.Errorf("case %d: got %q and %+v", i, got, report)
		}
	}
}

func TestACountOfNoNullsIsTrustedOnlyWhereItIsSound(t *testing.T) {
	const modern = "parquet-cpp-arrow version 6.0.0"
	for _, c := range []struct {
		column, writer string
		count          *int64
		trusted        bool
	}{
		{"note", modern, new(int64), true},
		{"note", modern, nil, false},
		{"note", "parquet-cpp-arrow version 5.0.0", new(int64), false},
		{"user.name", modern, new(int64), false},
	} {
		file := withFooter(t, byArrow(t, sample(t, 4)), func(f *footer) {
			f.CreatedBy = &c.writer
			f.RowGroups[0].Columns[f.Schema.ColumnIndexByName(c.column)].MetaData.Statistics.NullCount = c.count
		})
		got, _ := ask(t, file, Request{Columns: named("id"), Where: []Condition{{c.column, "is null", nil}}})
		if (got == "") != c.trusted {
			t.Errorf("%+v: got %q", c, got)
		}
	}
}
