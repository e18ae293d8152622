package mapreduce_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/mapreduce"
)

// The lines share one buffer, which the input fills many times here.
func TestMapMayKeepJSONRecords(t *testing.T) {
	type record struct {
		Text string
		Any  any
		Raw  json.RawMessage
		N    json.Number
		Keys map[string]string
	}
	var lines strings.Builder
	for i := range 5000 {
		fmt.Fprintf(&lines, `{"Text":"a rather long text, %d","Any":["%[1]d"],"Raw":{"a":%[1]d},"N":%[1]d,"Keys":{"k%[1]d":"é%[1]d"}}`+"\n", i)
	}
	var kept []record
	got := try(t, &mapreduce.MapJob[record, record]{
		Input: mapreduce.ReadJSONLines[record](), Output: mapreduce.WriteJSONLines[record](),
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
	}, file(lines.String()))
	if got.Output != lines.String() {
		t.Errorf("got %.200s", got.Output)
	}
}
