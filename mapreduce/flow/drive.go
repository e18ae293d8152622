package flow

import (
	"cmp"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/gfskit/gfskit/mapreduce"
)

// A driver runs the jobs of a plan that has several.
type driver struct {
	*mapreduce.Driver
	opts    mapreduce.Options
	results map[*result]*mapreduce.Result // that later jobs need
	dir     string                        // has a file for each broadcast side
}

// drive runs each job as one of programs.
func (c *compiled) drive(sequence *mapreduce.Driver, opts mapreduce.Options, programs []mapreduce.Program) error {
	dir, err := os.MkdirTemp("", "gfs-flow-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	d := &driver{sequence, opts, map[*result]*mapreduce.Result{}, dir}
	last := len(c.jobs) - 1
	for i, j := range c.jobs[:last] {
		if err := d.step(j, programs[i]); err != nil {
			return err
		}
		if err := d.keepOnlyFor(c.jobs[i+1:]); err != nil {
			return err
		}
	}
	_, err = d.Run(programs[last], d.optionsOf(c.jobs[last]))
	return err
}

func (d *driver) step(j *job, program mapreduce.Program) error {
	kept, err := d.Step(program, d.optionsOf(j))
	if err != nil {
		return err
	}
	d.results[j.end.write.result] = kept
	if gather := j.end.inputs[0]; gather.gathers {
		return gather.blame(d.copyTable(kept, d.tablePath(gather)))
	}
	return nil
}

// copyTable makes one file of a broadcast side's parts, as a side file must be. Tasks check its size again, with that of its index.
func (d *driver) copyTable(parts *mapreduce.Result, path string) error {
	if err := checkTableSize(d.opts.TaskMemory, parts.Report.Counters[storedBytes]); err != nil {
		return err
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	return cmp.Or(parts.CopyTo(file), file.Close())
}

func (d *driver) tablePath(gather *step) string {
	return filepath.Join(d.dir, gather.stored.result.name())
}

// keepOnlyFor removes the results that none of the jobs reads.
func (d *driver) keepOnlyFor(jobs []*job) error {
	for r, kept := range d.results {
		isOf := func(s *step) bool { return s.stored.result == r }
		if slices.ContainsFunc(jobs, func(j *job) bool { return slices.ContainsFunc(j.loads, isOf) }) {
			continue
		}
		if err := kept.Remove(); err != nil {
			return err
		}
		delete(d.results, r)
	}
	return nil
}

// optionsOf gives the job those of the user's inputs that it reads, and the results of earlier jobs.
func (d *driver) optionsOf(j *job) mapreduce.Options {
	opts := d.opts
	opts.Inputs, opts.Joins, opts.SideFiles = nil, map[string][]string{}, map[string]string{}
	maps.Copy(opts.SideFiles, d.opts.SideFiles)
	for _, s := range j.steps {
		switch {
		case s.table != nil:
			opts.SideFiles[s.table.stored.result.name()] = d.tablePath(s.table)
		case s.read != nil && s.read.name == "":
			opts.Inputs = d.opts.Inputs
		case s.read != nil:
			opts.Joins[s.read.name] = d.opts.Joins[s.read.name]
		}
	}
	for _, s := range j.loads {
		opts.Joins[s.stored.result.name()] = []string{d.results[s.stored.result].Path}
	}
	return opts
}
