package source

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/format/value"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
	"github.com/gfskit/gfskit/mapreduce/query/internal/expr"
)

// filtered returns the rows that meet a filter, with or without the reader's help, and the run's counters.
func filtered(t *testing.T, table *Table, where string, helped bool, files mrtest.Files) (rows string, counters map[string]int64) {
	t.Helper()
	scope := expr.NewScope(table.Schema)
	filter, err := scope.Filter(where)
	must(t, err)
	id := scope.Field([]string{"id"})
	spec := table.Spec
	spec.Columns = scope.Columns()
	for _, c := range filter.Conditions() {
		spec.Where = append(spec.Where, Condition(c))
	}
	if helped {
		opts, err := table.Options(spec.Where)
		must(t, err)
		found, err := mapreduce.FindInputs(t.Context(), opts)
		must(t, err)
		all := files
		files = mrtest.Files{"empty": ""}
		for _, name := range found {
			name = strings.TrimPrefix(name, "./")
			files[name] = all[name]
		}
	} else {
		spec.Where = nil
	}
	result, err := mrtest.Run(t.Context(), &mapreduce.MapJob[value.Row, string]{
		Input: spec.Input(),
		Map: func(_ *mapreduce.Task, row value.Row, emit func(string)) error {
			holds, err := filter.Holds(row)
			if holds {
				v, _ := id.Eval(row)
				emit(fmt.Sprint(v.Int()))
			}
			return err
		},
		Output: mapreduce.WriteLines(),
	}, mrtest.Options{Inputs: files})
	must(t, err)
	return result.Output, result.Report.Counters
}

// filtersOn returns every test of a column against some operands.
func filtersOn(column string, operands ...string) []string {
	filters := []string{column + " is null", column + " is not null", column + " in [" + strings.Join(operands, ", ") + "]"}
	for _, operand := range operands {
		for _, op := range []string{"==", "!=", "<", "<=", ">", ">="} {
			filters = append(filters, column+" "+op+" "+operand)
		}
	}
	return filters
}

func TestPartitionsThatAreLeftOutHaveNoWantedRow(t *testing.T) {
	for _, c := range []struct {
		types, want string
		values      []string
		operands    []string
	}{
		{"k=int", "int", []string{"7", "10", "-1", "NULL"}, []string{"7", "9.5"}},
		{"", "text", []string{"007", "7", "10", "NULL", "a%2Fb", "%207"}, []string{"'7'", "'a/b'", "''"}},
		{"k=int", "int", []string{"007", "7", "+7", "10", "%207", "1e1"}, []string{"7", "10"}},
		{"k=decimal(38,2)", "decimal(38,2)", []string{"1.5", "1.50", "10"}, []string{"1.5", "2"}},
		{"k=date", "date", []string{"2026-03-01", "2026-03-10", "NULL"}, []string{"'2026-03-01'"}},
		{"k=date", "date", []string{"31.01.2026", "2026-03-10"}, []string{"'2026-01-31'"}},
		{"", "timestamp", []string{"2026-03-01 09%3A00%3A00", "2026-03-01 10%3A00%3A00.5", "2026-03-01"}, []string{"'2026-03-01T09:00:00Z'"}},
		{"", "timestamp", []string{"2026-03-01T10:00:00+01:00", "2026-03-01T09:30:00Z"}, []string{"'2026-03-01T09:00:00Z'"}},
		{"k=bool", "bool", []string{"true", "False", "1"}, []string{"true"}},
		{"k=float", "float", []string{"0.1", "0.10000000000000000001"}, []string{"0.1"}},
	} {
		files := mrtest.Files{"no-key.csv": "id\n0\n"}
		for i, v := range append(c.values, "__HIVE_DEFAULT_PARTITION__", "") {
			files["k="+v+"/a.csv"] = fmt.Sprintf("id\n%d\n", i+1)
		}
		table := describeFiles(t, files, c.types)
		equal(t, typesOf(table.Schema), "id int, k "+c.want)
		for _, where := range filtersOn("k", c.operands...) {
			want, _ := filtered(t, table, where, false, files)
			if got, _ := filtered(t, table, where, true, files); got != want {
				t.Errorf("%v where %s: got %q, want %q", c.values, where, got, want)
			}
		}
	}
}

func TestOnlyWantedPartitionsAreRead(t *testing.T) {
	files := mrtest.Files{}
	for i := range 9 {
		files[fmt.Sprintf("day=2026-03-0%d/n=%d/a.csv", 1+i/3, 9+i%3)] = fmt.Sprintf("id\n%d\n", i)
	}
	store(t, files)
	table := describe(t, mapreduce.Options{Inputs: []string{"."}, Partitions: []string{"day=2026-03-01", "day=2026-03-02"}}, "")
	for where, want := range map[string]string{
		"day == '2026-03-02' and n > 9": "4\n5\n",
		"n in [9, 11]":                  "2\n0\n5\n3\n",
		"day == '2026-03-03'":           "", // it does not widen the user's own choice
		"day is null":                   "",
	} {
		got, counters := filtered(t, table, where, true, files)
		equal(t, got, want)
		equal(t, fmt.Sprint(counters["input_records"]), fmt.Sprint(strings.Count(want, "\n")))
	}

	files = mrtest.Files{"k=1/k=2/a.csv": "id\n5\n"}
	got, _ := filtered(t, describeFiles(t, files, ""), "k == 2", true, files)
	equal(t, got, "5\n")
}

func TestRowGroupsThatAreSkippedHaveNoWantedRow(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	columns := []struct {
		field    arrow.Field
		values   []any
		operands []string
	}{
		{column("i", int32Type), []any{-1, 7, 10}, []string{"7", "7.5", "9999999999"}},
		{column("u", arrow.PrimitiveTypes.Uint64), []any{0, 7, 1 << 40}, []string{"7", "-1"}},
		{column("d", &arrow.Decimal128Type{Precision: 9, Scale: 2}), []any{"-0.5", "1.5", "2"}, []string{"1.5", "1.505"}},
		{column("f", arrow.PrimitiveTypes.Float64), []any{-1, 0.1, "NaN"}, []string{"0.1"}},
		{column("g", arrow.PrimitiveTypes.Float32), []any{-1, 0.1, "NaN"}, []string{"0.1"}},
		{column("s", stringType), []any{"", "007", "é"}, []string{"'007'", "'z'"}},
		{column("day", arrow.FixedWidthTypes.Date32), []any{"1969-12-31", "2026-03-01"}, []string{"'2026-03-01'"}},
		{column("at", arrow.FixedWidthTypes.Timestamp_ms), []any{"2026-03-01T00:00:00Z", "2026-03-01T09:00:00Z"}, []string{"'2026-03-01'", "'2026-03-01T09:00:00.0001Z'"}},
	}
	fields, rows, filters := []arrow.Field{column("id", int64Type)}, make([]map[string]any, 24), []string(nil)
	for i := range rows {
		rows[i] = map[string]any{"id": i}
	}
	for _, c := range columns {
		fields, filters = append(fields, c.field), slices.Concat(filters, filtersOn(c.field.Name, c.operands...))
		for _, row := range rows {
			row[c.field.Name] = append(c.values, nil)[random.IntN(len(c.values)+1)]
		}
	}
	data, err := json.Marshal(rows)
	must(t, err)
	files := mrtest.Files{"a.parquet": parquetOf(t, 2, batchOf(t, string(data), fields...))}
	table := describeFiles(t, files, "")
	for _, where := range filters {
		want, _ := filtered(t, table, where, false, files)
		if got, _ := filtered(t, table, where, true, files); got != want {
			t.Errorf("where %s: got %q, want %q", where, got, want)
		}
	}
	got, counters := filtered(t, table, "id == 5", true, files)
	equal(t, fmt.Sprint(got, counters["parquet_row_groups_skipped"]), "5\n11")
}
