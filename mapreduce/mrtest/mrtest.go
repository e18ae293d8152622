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
	"os"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/mapreduce"
)

// Files has the content of files, by name. They are read in the order of their names.
type Files map[string]string

// Options say what a job reads, and how it is divided. Those that
// [mapreduce.Options] has too mean the same. Only Inputs is required.
type Options struct {
	Inputs Files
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
}

// A Result is what a program has produced.
type Result struct {
	// Output is what stdout or a local output would hold.
	Output string
	// Parts are the files that an output in the cluster would hold, before any compression
	// but that of a [mapreduce.Compressor].
	Parts    []string
	Warnings []string
	Report   *mapreduce.Report
}

// Run runs a program, and leaves no files behind.
func Run(ctx context.Context, program mapreduce.Program, opts Options) (*Result, error) {
	dir, err := os.MkdirTemp("", "mrtest-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	b := &backend{opts: opts, dir: dir, files: map[string]stored{}, results: map[string][]string{}}
	var output strings.Builder
	run := mapreduce.Options{
		Inputs: b.add("", opts.Inputs), Joins: map[string][]string{}, SideFiles: map[string]string{}, Stdout: &output,
		Reducers: opts.Reducers, TaskMemory: opts.TaskMemory, Encoding: opts.Encoding, Compression: opts.Compression,
		SkipBadRecords: opts.SkipBadRecords,
	}
	for name, files := range opts.Joins {
		run.Joins[name] = b.add("join/"+name+"/", files)
	}
	for name, content := range opts.SideFiles {
		run.SideFiles[name] = b.add("side/", Files{name: content})[0]
	}
	report, err := mapreduce.RunOn(ctx, b, program, run)
	if err != nil {
		return nil, err
	}
	return &Result{Output: output.String(), Parts: b.parts, Warnings: b.warnings, Report: report}, nil
}

// add stores files under a prefix, since those with different roles may share a name.
func (b *backend) add(prefix string, files Files) (paths []string) {
	for _, name := range slices.Sorted(maps.Keys(files)) {
		paths = append(paths, prefix+name)
		b.files[prefix+name] = stored{name, files[name]}
	}
	return paths
}
