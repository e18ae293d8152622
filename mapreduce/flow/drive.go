package flow

import (
	"maps"
	"slices"

	"github.com/gfskit/gfskit/mapreduce"
)

// drive runs the jobs of a plan that has several, each as one of programs.
func (c *compiled) drive(d *mapreduce.Driver, opts mapreduce.Options, programs []mapreduce.Program) error {
	results := map[*result]*mapreduce.Result{}
	last := len(c.jobs) - 1
	for i, j := range c.jobs[:last] {
		kept, err := d.Step(programs[i], j.options(opts, results))
		if err != nil {
			return err
		}
		results[j.end.write.result] = kept
		for r, kept := range results {
			if slices.ContainsFunc(c.jobs[i+1:], func(later *job) bool { return later.needs(r) }) {
				continue
			}
			if err := kept.Remove(); err != nil {
				return err
			}
			delete(results, r)
		}
	}
	_, err := d.Run(programs[last], c.jobs[last].options(opts, results))
	return err
}

func (j *job) needs(r *result) bool {
	return slices.ContainsFunc(slices.Concat(j.loads, j.tables()), func(s *step) bool { return s.stored.result == r })
}

// options gives the job those of the user's inputs that it reads, and the results of earlier jobs.
func (j *job) options(whole mapreduce.Options, results map[*result]*mapreduce.Result) mapreduce.Options {
	opts := whole
	opts.Inputs, opts.Joins, opts.SideFiles = nil, map[string][]string{}, map[string]string{}
	maps.Copy(opts.SideFiles, whole.SideFiles)
	for _, s := range j.steps {
		switch {
		case s.table != nil:
			opts.SideFiles[s.table.stored.result.name()] = results[s.table.stored.result].Path
		case s.read != nil && s.read.name == "":
			opts.Inputs = whole.Inputs
		case s.read != nil:
			opts.Joins[s.read.name] = whole.Joins[s.read.name]
		}
	}
	for _, s := range j.loads {
		opts.Joins[s.stored.result.name()] = []string{results[s.stored.result].Path}
	}
	return opts
}
