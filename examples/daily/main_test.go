package main

import (
	"slices"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/mapreduce/mrparquet"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

func TestEachEventReachesItsDayOnce(t *testing.T) {
	var series mrtest.Series
	run := func(opts mrtest.Options) *mrtest.Result {
		t.Helper()
		opts.KeepBadRecords = true
		result, err := series.Run(t.Context(), job, opts)
		if err != nil {
			t.Fatal(err)
		}
		return result
	}
	run(mrtest.Options{Topics: map[string][]string{"events": {
		`{"ts": "2026-03-01T09:00:00Z", "user": "ann"}`,
		`{"ts": "yesterday", "user": "bo"}`,
	}}})
	result := run(mrtest.Options{Topics: map[string][]string{"events": {
		`{"ts": "2026-03-01T23:30:00-01:00", "user": "cy"}`,
		`{"user": "di"}`,
	}}})
	if strings.Count(result.BadRecords, "\n") != 2 {
		t.Fatalf("the bad records are\n%s", result.BadRecords)
	}
	mended := strings.ReplaceAll(result.BadRecords, "yesterday", "2026-03-01T10:00:00Z")
	result = run(mrtest.Options{Inputs: mrtest.Files{"dead": mended}})

	type row struct{ Day, User string }
	got, _, err := mrtest.Collect(t.Context(), mrparquet.Read[row](mrparquet.ReadOptions{}), mrtest.Options{Inputs: result.Partitions})
	if want := []row{{"2026-03-01", "ann"}, {"2026-03-01", "bo"}, {"2026-03-02", "cy"}}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v, %v, want %v", got, err, want)
	}
}
