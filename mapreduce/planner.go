package mapreduce

import (
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/spf13/pflag"

	"github.com/gfskit/gfskit/mapreduce/internal/submit"
)

// These are the hooks through which the runner runs package flow. None of them is part of the API.

// A planner is a Program that makes its jobs only once the flags are known. As a Program it serves
// their tasks, and has the plan of a job with the inputs and outputs of them all.
type planner interface {
	Program
	// FlowJobs returns a job or a Sequence, under the planner's own name.
	FlowJobs(opts Options) (Program, error)
	Explain(w io.Writer) error
}

// namedInputs is an Input that also reads the files of joins, into the same Map. The main input has no name.
type namedInputs[T any] interface{ FlowInputs() map[string]Input[T] }

func addNamedInputs[T any](p *plan, input Input[T]) {
	if named, ok := input.(namedInputs[T]); ok {
		p.joins = slices.DeleteFunc(slices.Sorted(maps.Keys(named.FlowInputs())), func(name string) bool { return name == "" })
	}
}

// checkNotStored keeps a step from taking a flow's own files for the user's.
func (t *Task) checkNotStored(method string) {
	if t.inStored {
		t.fail(Permanent(fmt.Errorf("a step called Task.%s for a record that an earlier job of the flow has stored; "+
			"call it before any union or join, and keep the answer in the record", method)))
	}
}

// expand returns what to run for a planner. If that is a sequence, it checks the
// whole against the options, so that nothing is refused only at the last job.
func (d *Driver) expand(p planner, whole *submit.Request) (Program, error) {
	program, err := p.FlowJobs(d.opts)
	if err != nil {
		return nil, err
	}
	d.jobs = jobsOf([]Program{program})
	if _, several := program.(*sequence); !several {
		return program, nil
	}
	if err := d.opts.checkDetach(program); err != nil {
		return nil, err
	}
	d.placeOutputs(p, &d.opts)
	req, err := newRequest(p, d.opts)
	whole.Outputs, d.opts.planned = req.Outputs, true
	return program, err
}

// addExplainFlag gives way to a program's own flag of that name.
func addExplainFlag(flags *pflag.FlagSet, program Program) *bool {
	if _, ok := program.(planner); !ok || flags.Lookup("explain") != nil {
		return new(bool)
	}
	return flags.Bool("explain", false, "print the jobs and stages that the program would run, and exit")
}
