package flow

import (
	"maps"
	"slices"

	"github.com/gfskit/gfskit/mapreduce"
)

// drive runs the jobs of a plan that has several, each as one of programs.
func (c *compiled) drive(d *mapreduce.Driver, opts mapreduce.Options, programs []mapreduce.Program) error {
	results := map[*step]*mapreduce.Result{}
	last := len(c.jobs) - 1
	for i, j := range c.jobs[:last] {
		result, err := d.Step(programs[i], j.options(opts, results))
		if err != nil {
			return err
		}
		results[j.end.inputs[0]] = result
		for s, result := range results {
			if slices.ContainsFunc(c.jobs[i+1:], func(later *job) bool { return later.needs(s) }) {
				continue
			}
			if err := result.Remove(); err != nil {
				return err
			}
			delete(results, s)
		}
	}
	_, err := d.Run(programs[last], c.jobs[last].options(opts, results))
	return err
}

func (j *job) needs(stored *step) bool {
	return slices.Contains(j.loads, stored) || slices.Contains(j.tables(), stored)
}

// options gives the job those of the user's inputs that it reads, and the results of earlier jobs.
func (j *job) options(whole mapreduce.Options, results map[*step]*mapreduce.Result) mapreduce.Options {
	opts := whole
	opts.Inputs, opts.Joins, opts.SideFiles = nil, map[string][]string{}, map[string]string{}
	maps.Copy(opts.SideFiles, whole.SideFiles)
	for _, s := range j.steps {
		switch {
		case s.table != nil:
			opts.SideFiles[s.table.storedName()] = results[s.table].Path
		case s.read != nil && s.read.name == "":
			opts.Inputs = whole.Inputs
		case s.read != nil:
			opts.Joins[s.read.name] = whole.Joins[s.read.name]
		}
	}
	if len(opts.Inputs) == 0 && len(opts.Joins) == 0 {
		opts.BadRecords = "" // it can have none
	}
	for _, s := range j.loads {
		opts.Joins[s.load.name] = []string{results[s].Path}
	}
	return opts
}
