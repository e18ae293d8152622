// Package stream is the job behind `gfs stream`. Its mapper, combiner and reducer
// are commands that read and print lines, under Hadoop Streaming's contract.
package stream

import (
	"cmp"
	"errors"
	"fmt"
	"path"
	"path/filepath"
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
	// BatchBytes bounds the records held for one run of the Combiner. The default is 32 MiB.
	BatchBytes int64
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
	c, err := newConfig(*p)
	if err != nil {
		return nil, err
	}
	if opts.SkipBadRecords > 0 {
		return nil, errors.New("--skip-bad-records cannot work here, since a command that fails does not say on which line")
	}
	opts.SideFiles, opts.Reducers = c.files, c.reducers
	opts.TaskTimeout = cmp.Or(opts.TaskTimeout, c.timeout)
	opts.Compression = cmp.Or(opts.Compression, c.compression)
	return c.warnings, nil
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
				emit(key + c.outputSeparator + value)
				return nil
			}
			return nil
		},
		Map:        func(*mapreduce.Task, string, func(string)) error { return nil },
		MapCleanup: func(*mapreduce.Task, func(string)) error { return m.failure },
		Output:     mapreduce.WriteLines(),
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
		Output:        mapreduce.WriteLines(),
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
