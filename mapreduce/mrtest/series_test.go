package mrtest_test

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"log"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

func countLines() *mapreduce.Job[string, string, int, string] {
	return &mapreduce.Job[string, string, int, string]{
		Input: mapreduce.ReadLines(),
		Map: func(_ *mapreduce.Task, line string, emit func(string, int)) error {
			if line == "?" {
				return errors.New("it is no word")
			}
			emit(line, 1)
			return nil
		},
		Combine: func(a, b int) int { return a + b },
		Reduce:  mapreduce.Sum[string, int],
		Output:  mapreduce.WriteLines(),
	}
}

func ExampleSeries() {
	series := mrtest.Series{Cumulative: true}
	for _, records := range [][]string{{"tea", "milk"}, {"tea"}} {
		result, err := series.Run(context.Background(), countLines(), mrtest.Options{Topics: map[string][]string{"orders": records}})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%q from %d new\n", result.Output, result.Report.Counters["input_records"])
	}
	// Output:
	// "milk\t1\ntea\t1\n" from 2 new
	// "milk\t1\ntea\t2\n" from 1 new
}

func ExampleCollect() {
	type total struct {
		Word  string
		Count int
	}
	stage := &mapreduce.Job[string, string, bool, total]{
		Input: mapreduce.ReadLines(),
		Map:   func(_ *mapreduce.Task, word string, emit func(string, bool)) error { emit(word, true); return nil },
		Reduce: func(_ *mapreduce.Task, word string, seen iter.Seq[bool], emit func(total)) error {
			emit(total{word, len(slices.Collect(seen))})
			return nil
		},
	}
	totals, _, err := mrtest.Collect(context.Background(), mapreduce.ResultOf(stage), mrtest.Options{Inputs: mrtest.Files{"a": "tea\nmilk\ntea\n"}})
	fmt.Println(totals, err)
	// Output: [{milk 1} {tea 2}] <nil>
}

func TestACumulativeSeriesEqualsOneRun(t *testing.T) {
	for seed := range uint64(8) {
		r, job, series := rand.New(rand.NewPCG(seed, 0)), countLines(), mrtest.Series{Cumulative: true}
		job.Ordered = seed%2 == 0
		opts := mrtest.Options{Inputs: mrtest.Files{}, Reducers: 1 + r.IntN(4), SplitBytes: 20}
		for run := range 4 {
			var content string
			lines := r.IntN(20)
			for range lines {
				content += fmt.Sprintln(r.IntN(10 * (run + 1)))
			}
			opts.Inputs[fmt.Sprint(run)] = content
			want, errOne := mrtest.Run(t.Context(), job, opts)
			got, err := series.Run(t.Context(), job, opts)
			if err := errors.Join(err, errOne); err != nil {
				t.Fatal(err)
			}
			if got.Output != want.Output || got.Report.Counters["input_records"] != int64(lines) {
				t.Errorf("seed %d, run %d: got %q and %v, want %q from %d lines", seed, run, got.Output, got.Report.Counters, want.Output, lines)
			}
		}
	}
}

// withSides writes each line to a side output as it is mapped, and each key to another as it is reduced.
func withSides() *mapreduce.Job[string, string, int, string] {
	initial := func(line string) string { return line[:1] }
	mapped := mapreduce.NewSideOutput("mapped", mapreduce.WriteLines())
	reduced := mapreduce.NewSideOutput("reduced", mapreduce.PartitionBy("initial", initial, mapreduce.WriteLines()))
	job, plain := countLines(), countLines()
	job.SideOutputs = []mapreduce.SideOutput{mapped, reduced}
	job.Output = mapreduce.PartitionBy("initial", initial, job.Output)
	job.Map = func(t *mapreduce.Task, line string, emit func(string, int)) error {
		err := plain.Map(t, line, emit)
		if err == nil {
			mapped.Write(t, line)
		}
		return err
	}
	job.Reduce = func(t *mapreduce.Task, key string, counts iter.Seq[int], emit func(string)) error {
		reduced.Write(t, key)
		return plain.Reduce(t, key, counts, emit)
	}
	return job
}

func TestASeriesShowsAllOutputsSoFar(t *testing.T) {
	for cumulative, want := range map[bool]struct{ partitions, sides mrtest.Files }{
		false: {
			mrtest.Files{"initial=a/part.txt": "ab\t1\nab\t1\n", "initial=c/part.txt": "cd\t1\n"},
			mrtest.Files{"mapped": "ab\ncd\nab\n", "reduced/initial=a/part.txt": "ab\nab\n", "reduced/initial=c/part.txt": "cd\n"},
		},
		true: {
			mrtest.Files{"initial=a/part.txt": "ab\t2\n", "initial=c/part.txt": "cd\t1\n"},
			mrtest.Files{"mapped": "ab\ncd\nab\n", "reduced/initial=a/part.txt": "ab\n", "reduced/initial=c/part.txt": "cd\n"},
		},
	} {
		series := mrtest.Series{Cumulative: cumulative}
		var got *mrtest.Result
		for i, files := range []mrtest.Files{{"1": "ab\n?\ncd\n"}, {"2": "?\nab\n"}, {"1": "ab\n?\ncd\n"}} {
			// A run that fails has read nothing.
			_, err := series.Run(t.Context(), withSides(), mrtest.Options{Inputs: files})
			if (err == nil) != (i == 2) {
				t.Fatalf("run %d, which may skip nothing, gave %v", i, err)
			}
			got, err = series.Run(t.Context(), withSides(), mrtest.Options{Inputs: files, KeepBadRecords: true, Compression: "gzip"})
			if err != nil {
				t.Fatal(err)
			}
		}
		if !maps.Equal(got.Partitions, want.partitions) || !maps.Equal(got.SideOutputs, want.sides) ||
			strings.Count(got.BadRecords, `"record":"?"`) != 2 || got.Report.MapTasks != 0 {
			t.Errorf("cumulative %v: got %+v", cumulative, got)
		}
	}
}

func TestOneRunShowsItsOutputs(t *testing.T) {
	got, err := mrtest.Run(t.Context(), withSides(), mrtest.Options{Inputs: mrtest.Files{"1": "ab\nab\n"}, Reducers: 3, SplitBytes: 3})
	if err != nil || !maps.Equal(got.Partitions, mrtest.Files{"initial=a/part.txt": "ab\t2\n"}) ||
		!maps.Equal(got.SideOutputs, mrtest.Files{"mapped": "ab\nab\n", "reduced/initial=a/part.txt": "ab\n"}) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestASeriesRefusesWhatAClusterWould(t *testing.T) {
	series := mrtest.Series{Cumulative: true}
	if _, err := series.Run(t.Context(), countLines(), mrtest.Options{Inputs: mrtest.Files{"1": "a\n"}, Reducers: 2}); err != nil {
		t.Fatal(err)
	}
	renewed, next := countLines(), mrtest.Files{"2": "a\n"}
	renewed.StateVersion++
	for want, c := range map[string]struct {
		job  mapreduce.Program
		opts mrtest.Options
	}{
		"input 1: it has changed":    {countLines(), mrtest.Options{Inputs: mrtest.Files{"1": "a\nb\n"}}},
		"with StateVersion 0, not 1": {renewed, mrtest.Options{Inputs: next}},
		"with 2 Reducers, not 3":     {countLines(), mrtest.Options{Inputs: next, Reducers: 3}},
		"before the side file s":     {countLines(), mrtest.Options{Inputs: next, SideFiles: mrtest.Files{"s": ""}}},
	} {
		if _, err := series.Run(t.Context(), c.job, c.opts); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
