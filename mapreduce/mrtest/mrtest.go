// Package mrtest runs a job in a unit test, in milliseconds.
//
// The tasks run one after another in the test's own process, so they need no
// [mapreduce.ServeTasks], and a debugger and coverage see them. The formats,
// encoders, scheduler, sort and merge are those of a cluster. Unlike there, the
// first failure ends the job, and the tasks share the test's variables.
package mrtest

import (
	"context"
	"maps"
	"slices"

	"github.com/gfskit/gfskit/mapreduce"
)

// Files has the content of files, by name. They are read in the order of their names.
type Files map[string]string

// Options say what a job reads, and how it is divided. Those that
// [mapreduce.Options] has too mean the same. Only Inputs or Topics is required.
type Options struct {
	Inputs Files
	// Topics has the records of further inputs, by name. They are read after the Inputs, as record files.
	Topics map[string][]string
	// Joins has the files of each [mapreduce.Join], by its name.
	Joins     map[string]Files
	SideFiles Files
	// InDirectory treats the inputs as found in a directory, so that one of the wrong
	// format is skipped with a warning.
	InDirectory bool

	// SplitBytes, if positive, gives each map task that much of a file. Otherwise it has a whole one.
	SplitBytes int64
	// Reducers is 1 by default.
	Reducers    int
	TaskMemory  int64
	Encoding    string
	Compression string

	SkipBadRecords int64
	// KeepBadRecords is --bad-records: it fills [Result.BadRecords].
	KeepBadRecords bool
}

// A Result is what a program has produced.
type Result struct {
	// Output is what stdout or a local output would hold. It is empty if the output has Partitions.
	Output string
	// Parts are the files that an output in the cluster would hold, before any compression
	// but that of a [mapreduce.Compressor].
	Parts    []string
	Warnings []string
	Report   *mapreduce.Report

	// Partitions has the parts of each partition as one file, under a path such as day=2026-03-01/part.parquet.
	// As the Inputs of another run, they give their keys.
	Partitions Files
	// SideOutputs has each as one file, under its name. One with partitions has paths such as NAME/day=2026-03-01/part.csv.
	SideOutputs Files
	// BadRecords is the JSON Lines that --bad-records would hold. As an input, it gives those records again.
	BadRecords string
}

// Run runs a program, and leaves no files behind.
func Run(ctx context.Context, program mapreduce.Program, opts Options) (*Result, error) {
	return newBackend(opts).run(ctx, program, mapreduce.Options{})
}

// Collect returns the records that an input gives, in the order of its tasks. With [mapreduce.ResultOf] those are
// what a job emits, so the job needs no Output. With a format, it reads back the files that another run has written.
func Collect[T any](ctx context.Context, input mapreduce.Input[T], opts Options) ([]T, *Result, error) {
	byTask := map[int][]T{}
	result, err := Run(ctx, &mapreduce.MapJob[T, string]{
		Input: input,
		Map: func(t *mapreduce.Task, record T, _ func(string)) error {
			task := t.Info().Index
			byTask[task] = append(byTask[task], record)
			return nil
		},
		Output: mapreduce.WriteLines(),
	}, opts)
	if err != nil {
		return nil, nil, err
	}
	var records []T
	for _, task := range slices.Sorted(maps.Keys(byTask)) {
		records = append(records, byTask[task]...)
	}
	return records, result, nil
}
