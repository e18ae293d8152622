package mapreduce

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/internal/format/compress"
	"github.com/gfskit/gfskit/internal/format/hive"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
	"github.com/gfskit/gfskit/mapreduce/internal/submit"
	"github.com/gfskit/gfskit/mapreduce/internal/task"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

func newRequest(job Program, opts Options) (req submit.Request, err error) {
	if err := opts.complete(); err != nil {
		return req, err
	}
	if err := cmp.Or(opts.checkDetach(job), opts.checkModePaths()); err != nil {
		return req, err
	}
	p, err := job.plan()
	if err != nil {
		return req, err
	}
	if err := cmp.Or(opts.checkJoins(p.joins), opts.checkModeFits(p)); err != nil {
		return req, err
	}
	for _, shuffle := range p.shuffles {
		shuffle.Partitions = cmp.Or(shuffle.Partitions, int32(opts.Reducers))
	}
	req = opts.request(p.joins)
	req.Spec = &pb.JobSpec{Shuffles: p.shuffles, Program: &pb.Program{
		Name: job.name(), Params: p.params, Flags: opts.ownFlags, Encoding: opts.Encoding, TaskMemoryBytes: opts.TaskMemory,
		TaskMemoryLimitBytes: opts.memoryLimit(), TaskTimeoutNanos: int64(opts.TaskTimeout), MaxBadRecords: opts.maxBadRecords(),
	}}
	req.Columns = p.columns
	if opts.Cumulative {
		req.Recipe = p.recipe
		req.Recipe.ProgramName, req.Recipe.Encoding = job.name(), opts.Encoding
		req.Recipe.Flags = slices.SortedStableFunc(slices.Values(opts.ownFlags), func(a, b *pb.Flag) int { return cmp.Compare(a.Name, b.Name) })
	}
	req.RunTask = func(a *task.Attempt) error { return runAttempt(job, a) }
	req.Outputs, err = opts.outputs(p)
	return req, err
}

func (o *Options) maxBadRecords() int64 {
	if o.BadRecords != "" && o.SkipBadRecords == 0 {
		return math.MaxInt64
	}
	return o.SkipBadRecords
}

// request has the inputs of the given joins and the main output's path, and nothing of a job's code.
func (o *Options) request(joins []string) submit.Request {
	req := submit.Request{
		SideFiles: map[string]string{}, Mode: o.mode(), Report: o.ReportFile,
		Outputs: []submit.Output{{Name: layout.MainOutput, Role: "output", Path: search.LocalPath(o.Output)}},
		Cluster: o.Cluster, Stdin: o.Stdin, Stdout: o.Stdout, Stderr: o.Stderr,
	}
	filter, _ := hive.ParseFilter(o.Partitions) // which complete has checked
	req.Partitions, req.Filter = o.Partitions, filter
	for name, path := range o.SideFiles {
		req.SideFiles[name] = search.LocalPath(path)
	}
	for _, path := range o.Inputs {
		req.Inputs = append(req.Inputs, submit.Arg{Path: search.LocalPath(path)})
	}
	for _, name := range joins {
		for _, path := range o.Joins[name] {
			req.Inputs = append(req.Inputs, submit.Arg{Path: search.LocalPath(path), Join: name})
		}
	}
	return req
}

// outputs gives each of a job's outputs its path, the main one first.
func (o *Options) outputs(p *plan) (outputs []submit.Output, _ error) {
	if err := o.checkSideOutputs(p); err != nil {
		return nil, err
	}
	add := func(planned plannedOutput, name, role, path string) error {
		output, err := o.output(planned, submit.Output{Name: name, Role: role, Path: search.LocalPath(path)})
		outputs = append(outputs, output)
		return err
	}
	err := add(p.outputs[0], layout.MainOutput, "output", o.Output)
	for _, side := range p.outputs[1:] {
		err = cmp.Or(err, add(side, layout.SideOutput(side.name), "side output "+side.name, o.SideOutputs[side.name]))
	}
	if o.BadRecords != "" {
		err = cmp.Or(err, add(planOutput("", badRecordOutput), layout.BadRecords, "bad records", o.BadRecords))
	}
	return outputs, err
}

// output completes one that has its names and path.
func (o *Options) output(planned plannedOutput, output submit.Output) (submit.Output, error) {
	compression := o.Compression
	if output.Name != layout.MainOutput && !search.InCluster(output.Path) && len(planned.keys) == 0 {
		compression = "" // each further local file goes by its own name
	}
	format, err := planned.format(compression)
	if err != nil {
		return output, err
	}
	output.Keys, output.Extension, output.Concat, output.FitsBeside = planned.keys, format.extension, format.concat, format.fitsBeside
	if output.Name == layout.MainOutput && o.PartExtension != "" {
		output.Extended = true
		if o.PartExtension != autoExtension {
			output.Extension = o.PartExtension
		}
	}
	switch {
	case len(output.Keys) > 0 && !o.isStep(output) && (output.Path == "" || output.Path == search.Stdio):
		return output, fmt.Errorf("the %s has partitions, so it needs a directory, local or gfs:/PATH, and cannot go to stdout", output.Role)
	case format.compresses:
		output.FormatCompression = compression
	case compression == "" && !search.InCluster(output.Path) && len(output.Keys) == 0:
		output.Compression = compress.Named(output.Path)
	case compression != "none":
		output.Compression = compression
	}
	return output, nil
}

func (o *Options) isStep(output submit.Output) bool {
	return o.step && output.Name == layout.MainOutput
}

func (o *Options) checkSideOutputs(p *plan) error {
	var names []string
	for _, side := range p.outputs[1:] {
		names = append(names, side.name)
	}
	for _, name := range slices.Sorted(maps.Keys(o.SideOutputs)) {
		// In a sequence it may be another job's.
		if !o.inSequence && !slices.Contains(names, name) {
			return fmt.Errorf("the job has no side output named %q; it has %s", name, cmp.Or(strings.Join(names, ", "), "none"))
		}
	}
	for _, name := range names {
		if o.SideOutputs[name] == "" {
			return fmt.Errorf("the job needs a place for its side output %q; give it with --side-output %s=PATH, or in Options.SideOutputs", name, name)
		}
	}
	return nil
}
