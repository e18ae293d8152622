package query

import (
	"github.com/gfskit/gfskit/internal/format/value"
	"github.com/gfskit/gfskit/mapreduce"
)

const programName = "select"

// A shuffled job has keys that sort as their bytes do.
type shuffled = mapreduce.Job[value.Row, string, string, value.Row]

func program(p *params) mapreduce.Program {
	return mapreduce.WithParams(programName, p, func(p params) mapreduce.Program {
		compiled, err := compile(p)
		if err != nil { // Run has compiled the same, so the program was started in another way
			return refusal{err: err}
		}
		return compiled.job()
	})
}

// A refusal takes the place of a job that cannot be made.
type refusal struct {
	mapreduce.Program
	err error
}

func (r refusal) JobRefusal() error { return r.err }

// job has a shuffle for the groups, and one for an order that is not theirs or the input's.
func (p *plan) job() mapreduce.Program {
	switch {
	case p.limit != nil && *p.limit == 0:
		return p.copyJob(noRows{})
	case p.aggregates == nil && p.limit == nil && len(p.order) == 0:
		return p.copyJob(p.input.Input())
	case p.aggregates == nil:
		return p.sortedRows()
	case len(p.fields) == 0 || len(p.order) == 0:
		return p.ordered(p.groupJob())
	}
	return p.sortedGroups()
}

func (p *plan) copyJob(input mapreduce.Input[value.Row]) mapreduce.Program {
	return &mapreduce.MapJob[value.Row, value.Row]{
		Input: input,
		Map: func(_ *mapreduce.Task, in value.Row, emit func(value.Row)) error {
			wanted, err := p.read(in)
			if wanted {
				emit(p.row)
			}
			return err
		},
		Output: p.output,
	}
}

// ordered has a job write the result in the order of its keys, up to the limit.
func (p *plan) ordered(job *shuffled) mapreduce.Program {
	job.Output = p.output
	if p.limit != nil {
		job.Limit = *p.limit
	}
	job.Ordered = job.Limit == 0
	return job
}

// noRows reads nothing of its files.
type noRows struct{}

func (noRows) Read(*mapreduce.Task, *mapreduce.Split, func(value.Row) error) error { return nil }
