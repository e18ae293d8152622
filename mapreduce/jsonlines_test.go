package mapreduce_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

func TestJSONLinesAsPythonWritesThem(t *testing.T) {
	type reading struct {
		N int64
		V float64
	}
	job := &mapreduce.MapJob[reading, string]{
		Input: mapreduce.ReadJSONLines[reading](),
		Map: func(_ *mapreduce.Task, r reading, emit func(string)) error {
			emit(fmt.Sprint(r))
			return nil
		},
		Output: mapreduce.WriteLines(),
	}
	got := try(t, job, file(`{"n": 1.0, "v": NaN}
{"n": 1e3, "v": Infinity, "unknown": [NaN]}
{"n": 9007199254740993.0, "v": -Infinity}`))
	if want := "{1 NaN}\n{1000 +Inf}\n{9007199254740993 -Inf}\n"; got.Output != want {
		t.Errorf("got %q, want %q", got.Output, want)
	}
}

const longIntegers = `{"id":9007199254740993}` + "\n" + `[-12345678901234567890123]` + "\n"

func TestAJSONIntegerThatLosesDigitsIsWarnedOf(t *testing.T) {
	job := convert(mapreduce.ReadJSONLines[any](), mapreduce.WriteJSONLines[any]())
	got := try(t, job, file(longIntegers))
	if want := `{"id":9007199254740992}` + "\n" + `[-1.2345678901234568e+22]` + "\n"; got.Output != want {
		t.Errorf("got %q, want %q", got.Output, want)
	}
	if len(got.Warnings) != 1 || !strings.HasPrefix(got.Warnings[0], "in: ") || !strings.Contains(got.Warnings[0], "UseNumber") {
		t.Errorf("warnings: %q", got.Warnings)
	}
	if got := try(t, job, file(`{"id":9007199254740992}`)); len(got.Warnings) > 0 {
		t.Errorf("warnings for an integer that is kept: %q", got.Warnings)
	}
}

func TestJSONRecordsMayBeKept(t *testing.T) {
	type record struct {
		Name string
		Tags []string
		Size *int
	}
	var kept []record
	job := &mapreduce.MapJob[record, record]{
		Input: mapreduce.ReadJSONLines[record](),
		Map: func(_ *mapreduce.Task, r record, _ func(record)) error {
			kept = append(kept, r)
			return nil
		},
		MapCleanup: func(_ *mapreduce.Task, emit func(record)) error {
			for _, r := range kept {
				emit(r)
			}
			return nil
		},
		Output: mapreduce.WriteJSONLines[record](),
	}
	var lines strings.Builder
	for i := range 5000 {
		fmt.Fprintf(&lines, `{"Name":"n\n%d","Tags":["t%[1]d"],"Size":%[1]d}`+"\n", i)
	}
	if got := try(t, job, file(lines.String())); got.Output != lines.String() {
		t.Errorf("got %.200q", got.Output)
	}
}

func TestUseNumberKeepsTheDigits(t *testing.T) {
	job := convert(mapreduce.ReadJSONLinesWith[any](mapreduce.JSONOptions{UseNumber: true}), mapreduce.WriteJSONLines[any]())
	if got := try(t, job, file(longIntegers)); got.Output != longIntegers || len(got.Warnings) > 0 {
		t.Errorf("got %q, with the warnings %q", got.Output, got.Warnings)
	}
}

func TestAFieldThatNearlyMatchesAKeyIsWarnedOf(t *testing.T) {
	type order struct{ CustomerID, ShopID, Absent int }
	for line, warnings := range map[string]int{`{"customer_id": 1, "shopid": 2}`: 1, `{"customerId": 1, "customer_id": 1, "other_id": 2}`: 0} {
		_, got, err := mrtest.Collect(t.Context(), mapreduce.ReadJSONLines[order](), file(line))
		must(t, err)
		if len(got.Warnings) != warnings || warnings > 0 && !strings.Contains(got.Warnings[0], "CustomerID stays zero") {
			t.Errorf("%s gave the warnings %q", line, got.Warnings)
		}
	}
}
