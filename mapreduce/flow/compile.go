package flow

import (
	"errors"
	"slices"
)

// A job is the part of a plan that one [mapreduce.Job], with those that are chained to it, can run. Its
// first stage reads files, each later one reads the shuffle before it, and the last writes the main output.
type job struct {
	end   *step         // the write of the main output
	steps []*step       // in the plan's order
	loads []*step       // those of earlier jobs whose stored records it reads
	stage map[*step]int // of the steps and loads; for a shuffle, the one that it starts
}

// A compiled plan has its jobs in the order in which they run.
type compiled struct {
	*Plan
	jobs []*job
	why  string // there are several
}

// compile builds a plan, and divides it into jobs.
func compile(build func(*Plan)) (*compiled, error) {
	c := &compiled{Plan: new(Plan)}
	build(c.Plan)
	if err := c.check(); err != nil {
		return nil, err
	}
	writes := c.writes()
	if c.why = c.obstacle(writes[0]); c.why != "" {
		for i, collections := range c.divide(writes) {
			c.jobs = append(c.jobs, c.newJob(store(i+1, collections)...))
		}
	}
	c.jobs = append(c.jobs, c.newJob(writes...))
	return c, c.err
}

func (p *Plan) check() error {
	has := func(is func(*step) bool) bool { return slices.ContainsFunc(p.steps, is) }
	switch {
	case p.err != nil:
		return p.err
	case !has(func(s *step) bool { return s.read != nil && s.read.name == "" }):
		return errors.New("the flow needs a flow.Read, for the program's inputs")
	case !has(func(s *step) bool { return s.write != nil && s.write.side == nil }):
		return errors.New("the flow needs a Write, for the program's output")
	}
	for _, s := range p.steps {
		if s.write == nil && len(s.users) == 0 {
			return s.blame(errors.New("nothing uses its result; a step returns a new Collection, and leaves its input as it is"))
		}
	}
	return nil
}

// writes returns the user's, the main one first.
func (p *Plan) writes() (writes []*step) {
	for _, s := range p.steps {
		if s.write != nil && s.write.side == nil {
			writes = slices.Insert(writes, 0, s)
		} else if s.write != nil {
			writes = append(writes, s)
		}
	}
	return writes
}

// newJob takes the steps that lead to some writes, back to files. The first write is the main one.
func (p *Plan) newJob(writes ...*step) *job {
	j := &job{end: writes[0], stage: map[*step]int{}}
	var visit func(s *step)
	visit = func(s *step) {
		stage := 0
		for _, input := range s.inputs {
			_, seen := j.stage[input]
			switch {
			case seen:
			case input.stored != nil && input.stored.result != j.end.write.result:
				j.stage[input], j.loads = 0, append(j.loads, input)
			default:
				visit(input)
			}
			stage = j.stage[input]
		}
		if s.shuffle != nil {
			stage++
		}
		j.stage[s] = stage
	}
	for _, s := range writes {
		visit(s)
	}
	for _, s := range p.steps {
		if _, in := j.stage[s]; in && !slices.Contains(j.loads, s) {
			j.steps = append(j.steps, s)
		}
	}
	return j
}

// shuffles returns the job's, first to last.
func (j *job) shuffles() []*step {
	return slices.DeleteFunc(slices.Clone(j.steps), func(s *step) bool { return s.shuffle == nil })
}

// reads returns those of the user's inputs, and of stored collections.
func (j *job) reads() (reads []*read) {
	for _, s := range j.steps {
		if s.read != nil {
			reads = append(reads, s.read)
		}
	}
	for _, s := range j.loads {
		reads = append(reads, s.stored.read)
	}
	return reads
}
