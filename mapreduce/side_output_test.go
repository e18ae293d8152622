package mapreduce_test

import (
	"fmt"
	"io"
	"iter"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

func TestEveryStageOfAChainWritesOnTheSide(t *testing.T) {
	type note struct{ From, Word string }
	notes := mapreduce.NewSideOutput("notes", mapreduce.WriteCSV[note](mapreduce.CSVOptions{}))
	unused := mapreduce.NewSideOutput("unused", mapreduce.WriteCSV[note](mapreduce.CSVOptions{}))
	sizes := mapreduce.NewSideOutput("sizes", mapreduce.PartitionBy("size", func(word string) int { return len(word) }, mapreduce.WriteLines()))
	distinct := &mapreduce.Job[string, string, bool, string]{
		Input: mapreduce.ReadLines(), SideOutputs: []mapreduce.SideOutput{notes, sizes},
		Map: func(t *mapreduce.Task, word string, emit func(string, bool)) error {
			sizes.Write(t, word)
			emit(word, true)
			return nil
		},
		MapCleanup: func(t *mapreduce.Task, _ func(string, bool)) error {
			notes.Write(t, note{From: "map"})
			return nil
		},
		Reduce: func(t *mapreduce.Task, word string, _ iter.Seq[bool], emit func(string)) error {
			notes.Write(t, note{"reduce", word})
			emit(word)
			return nil
		},
	}
	job := &mapreduce.MapJob[string, string]{
		Input: mapreduce.ResultOf(distinct), Output: mapreduce.WriteLines(), SideOutputs: []mapreduce.SideOutput{unused, notes},
		Map: func(_ *mapreduce.Task, word string, emit func(string)) error { emit(word); return nil },
	}
	result, err := mrtest.Run(t.Context(), job, mrtest.Options{Inputs: mrtest.Files{"1": "a\nbb\n", "2": "a\n"}})
	must(t, err)
	expectFiles(t, result.SideOutputs, mrtest.Files{
		"notes": "From,Word\nmap,\nmap,\nreduce,a\nreduce,bb\n", "unused": "From,Word\n",
		"sizes/size=1/part.txt": "a\na\n", "sizes/size=2/part.txt": "bb\n",
	})
	counters := result.Report.Counters
	if counters["side_output_records.notes"] != 4 || counters["side_output_records.sizes"] != 3 || result.Output != "a\nbb\n" {
		t.Errorf("the output is %q, and the counters are %v", result.Output, counters)
	}
}

func TestMisusedSideOutputsAreRefused(t *testing.T) {
	named := func(name string) *mapreduce.SideOutputOf[string] {
		return mapreduce.NewSideOutput(name, mapreduce.WriteLines())
	}
	var many []mapreduce.SideOutput
	for i := range 99 {
		many = append(many, named(fmt.Sprint(i)))
	}
	for want, sides := range map[string][]mapreduce.SideOutput{
		`"a" that is not one of its SideOutputs`: {named("a")}, // the job writes to another of that name
		`two side outputs named "a"`:             {named("a"), named("a")},
		`cannot be named ""`:                     {named("")},
		`cannot be named "../a"`:                 {named("../a")},
		"up to 64 letters":                       {named(strings.Repeat("a", 65))},
		"is nil":                                 {nil},
		"needs an Output":                        {mapreduce.NewSideOutput[int]("a", nil)},
		"cannot start with":                      {mapreduce.NewSideOutput("a", mapreduce.PartitionBy(".", itself[string], mapreduce.WriteLines()))},
		"may have 98":                            many,
	} {
		job := emitting(mapreduce.WriteLines())
		job.SideOutputs = sides
		job.MapSetup = func(t *mapreduce.Task, _ func(string)) error { named("a").Write(t, "x"); return nil }
		_, err := mrtest.Run(t.Context(), job, oneLine)
		expectError(t, err, want)
	}
}

// A tellingOutput writes on the side as it ends a part.
type tellingOutput struct {
	to *mapreduce.SideOutputOf[string]
}

func (o tellingOutput) NewWriter(t *mapreduce.Task, w io.Writer) (mapreduce.Writer[string], error) {
	lines, err := mapreduce.WriteLines().NewWriter(t, w)
	return tellingWriter{lines, func() { o.to.Write(t, "closed") }}, err
}

type tellingWriter struct {
	mapreduce.Writer[string]
	tell func()
}

func (w tellingWriter) Close() error {
	w.tell()
	return w.Writer.Close()
}

func TestAWritersRecordForAnotherSideOutputIsNotLost(t *testing.T) {
	log := mapreduce.NewSideOutput("log", mapreduce.WriteLines())
	telling := mapreduce.NewSideOutput[string]("telling", tellingOutput{log})
	job := emitting(mapreduce.WriteLines())
	job.MapSetup = func(t *mapreduce.Task, _ func(string)) error { telling.Write(t, "x"); return nil }

	job.SideOutputs = []mapreduce.SideOutput{telling, log}
	result, err := mrtest.Run(t.Context(), job, oneLine)
	must(t, err)
	expectFiles(t, result.SideOutputs, mrtest.Files{"telling": "x\n", "log": "closed\n"})

	job.SideOutputs = []mapreduce.SideOutput{log, telling}
	_, err = mrtest.Run(t.Context(), job, oneLine)
	expectError(t, err, "list it after")
}
