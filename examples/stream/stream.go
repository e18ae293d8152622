// Package stream is the job behind `gfs stream`. Its mapper, combiner and reducer
// are commands that read and print lines, under Hadoop Streaming's contract.
package stream

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/mapreduce"
)

// Params are the job's settings.
type Params struct {
	// These are command lines. Without a Reducer, the sorted map output is the
	// result. It may also be "NONE", for no shuffle, or "aggregate".
	Mapper, Combiner, Reducer string
	// Files appear in the commands' working directory. Each is PATH or PATH#NAME.
	Files []string
	// Env has NAME=VALUE for the commands' environment.
	Env []string
	// Properties are Hadoop's, as KEY=VALUE. Of two with one meaning, the later counts.
	Properties []string
	// BatchBytes bounds the records held for one run of the Combiner. The default is
	// 32 MiB, or an eighth of the task's memory if that is less.
	BatchBytes int64
	// PartitionBy has the keys of the output's partitions, the outermost first. Their
	// values are the first fields of each output line, and the parts get the rest of it.
	PartitionBy []string
	// SideOutputs has the names of the job's side outputs; Apply takes them from the options. For each NAME,
	// the variable side_output_NAME gives the Mapper and the Reducer a file, whose lines go to that output.
	SideOutputs []string
}

// New returns the job. It reads *params when it is run; call [Params.Apply] before that.
func New(params *Params) mapreduce.Program {
	return mapreduce.WithParams("stream", params, func(p Params) mapreduce.Program {
		c, err := newConfig(p)
		switch {
		case err != nil:
			return refusal(err)
		case c.reducers == 0:
			return mapOnlyJob(c)
		}
		return shuffleJob(c)
	})
}

// Apply checks the settings, and sets the options that follow from them: the side
// files, the reducers, and unless they are set, the timeout and the compression.
// The warnings name the settings that have no effect.
func (p *Params) Apply(opts *mapreduce.Options) (warnings []string, err error) {
	p.SideOutputs = slices.Sorted(maps.Keys(opts.SideOutputs))
	c, err := newConfig(*p)
	if err != nil {
		return nil, err
	}
	if err := c.checkOptions(opts); err != nil {
		return nil, err
	}
	opts.SideFiles, opts.Reducers = c.files, c.reducers
	opts.TaskTimeout = cmp.Or(opts.TaskTimeout, c.timeout)
	opts.Compression = cmp.Or(opts.Compression, c.compression)
	return c.warnings, nil
}

func (c *config) checkOptions(opts *mapreduce.Options) error {
	switch {
	case opts.BadRecords != "":
		return errors.New("--bad-records cannot work here, since a command that fails does not say on which line; " +
			"give --side-output bad=PATH, and have the command write such lines to the file that $side_output_bad names")
	case opts.SkipBadRecords > 0:
		return errors.New("--skip-bad-records cannot work here, since a command that fails does not say on which line")
	case opts.Cumulative && !c.foldsState():
		return errors.New("--cumulative needs a shuffle with a -combiner or -reducer aggregate, which keeps its state small; --incremental works without one")
	case opts.ReplacePartitions && len(c.partitionKeys) == 0:
		return errors.New("--replace-partitions needs --partition-by; --overwrite replaces a whole output")
	}
	return nil
}

// refusal is a job that fails, since a build function cannot.
func refusal(err error) mapreduce.Program {
	return &mapreduce.MapJob[string, string]{
		Input:    mapreduce.ReadRawLines(),
		MapSetup: func(*mapreduce.Task, func(string)) error { return mapreduce.Permanent(err) },
		Map:      func(*mapreduce.Task, string, func(string)) error { return nil },
		Output:   mapreduce.WriteLines(),
	}
}

func mapOnlyJob(c *config) mapreduce.Program {
	m := &mapper{config: c}
	return &mapreduce.MapJob[string, string]{
		Input: m,
		MapSetup: func(_ *mapreduce.Task, emit func(string)) error {
			m.emit = func(key, value string) error {
				line := key + c.outputSeparator + value
				_, err := c.afterPartition(line) // here, the error does not name a line of the input
				if err == nil {
					emit(line)
				}
				return err
			}
			return nil
		},
		Map:         func(*mapreduce.Task, string, func(string)) error { return nil },
		MapCleanup:  func(*mapreduce.Task, func(string)) error { return m.failure },
		Output:      c.output(),
		SideOutputs: c.sideOutputs(),
	}
}

// A sortKey sorts as the comparator says, and then by the key's own bytes.
type sortKey struct{ Rank, Text string }

func shuffleJob(c *config) mapreduce.Program {
	m, b, r := &mapper{config: c}, &batch{config: c}, &reducer{config: c}
	job := &mapreduce.Job[string, sortKey, string, string]{
		Input: m,
		MapSetup: func(t *mapreduce.Task, emit func(sortKey, string)) error {
			b.task, b.emit, m.emit = t, emit, b.add
			return nil
		},
		Map: func(*mapreduce.Task, string, func(sortKey, string)) error { return nil },
		MapCleanup: func(*mapreduce.Task, func(sortKey, string)) error {
			if m.failure != nil {
				return m.failure
			}
			return b.combine()
		},
		Partition:     func(key sortKey, partitions int) int { return c.partition(key.Text, partitions) },
		Reduce:        r.reduce,
		ReduceCleanup: r.finish,
		Output:        c.output(),
		SideOutputs:   c.sideOutputs(),
	}
	if c.foldsState() {
		job.Input = folder{m}
	}
	if c.aggregate {
		job.Reduce, job.SortValues = c.aggregateValues, true
	}
	return job
}

// sideFiles returns the files' paths, by their names in the working directory.
func sideFiles(files []string) (map[string]string, error) {
	byName := map[string]string{}
	for _, file := range files {
		source, name, _ := strings.Cut(file, "#")
		if source == "" {
			return nil, fmt.Errorf("the file %q has no path", file)
		}
		name = cmp.Or(name, path.Base(strings.TrimPrefix(source, "file:")))
		if other, taken := byName[name]; taken && filepath.Clean(other) != filepath.Clean(source) {
			return nil, fmt.Errorf("the files %s and %s would both be named %s; rename one with PATH#NAME", other, source, name)
		}
		byName[name] = source
	}
	return byName, nil
}
