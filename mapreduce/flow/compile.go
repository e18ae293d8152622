package flow

import (
	"errors"
	"fmt"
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
		c.divide(writes)
	}
	for _, s := range c.steps {
		if s.save != nil {
			c.jobs = append(c.jobs, c.newJob(s.save))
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

// obstacle says why the plan cannot be one job, or is empty if it can.
func (p *Plan) obstacle(main *step) string {
	stage := map[*step]int{}
	var shuffles []*step
	for _, s := range p.steps {
		if s.table != nil {
			return fmt.Sprintf("%v needs all of its right side before it starts", s)
		}
		for i, input := range s.inputs {
			if i > 0 && stage[input] != stage[s] {
				return fmt.Sprintf("the inputs of %v are not ready after the same shuffle", s)
			}
			stage[s] = stage[input]
		}
		if s.shuffle == nil {
			continue
		}
		if stage[s] < len(shuffles) {
			return fmt.Sprintf("%v and %v shuffle side by side", shuffles[stage[s]], s)
		}
		stage[s], shuffles = stage[s]+1, append(shuffles, s)
	}
	if stage[main] < len(shuffles) {
		return fmt.Sprintf("%v does not write the result of the last shuffle, %v", main, shuffles[len(shuffles)-1])
	}
	return ""
}

// divide chooses the collections to store. Then no step is in two jobs, and no input is read twice.
func (p *Plan) divide(writes []*step) {
	steps := slices.Clone(p.steps) // without the saves
	for _, s := range steps {
		switch {
		case s.table != nil:
			s.table.store()
		case s.write != nil && len(writes) > 1: // outputs commit together only within a job, so a last one writes them all
			s.inputs[0].storable().store()
		}
	}
	storeWhereStagesMeet(steps)
	storeWhereStagesPart(steps)
}

// storable passes back over the steps whose results have no encoding, such as Arrow's batches.
func (s *step) storable() *step {
	for !s.out.encodable() && len(s.inputs) == 1 && s.shuffle == nil {
		s = s.inputs[0]
	}
	return s
}

// storeWhereStagesMeet leaves each step with inputs that all come from files, or all from one shuffle.
func storeWhereStagesMeet(steps []*step) {
	after := map[*step]*step{} // the shuffle that a step's records come from, or nil for files
	from := func(input *step) *step {
		if input.save != nil {
			return nil
		}
		return after[input]
	}
	for _, s := range steps {
		if len(s.inputs) == 0 {
			continue
		}
		if slices.ContainsFunc(s.inputs, func(input *step) bool { return from(input) != from(s.inputs[0]) }) {
			for _, input := range s.inputs {
				if from(input) != nil {
					input.store()
				}
			}
		}
		if after[s] = from(s.inputs[0]); s.shuffle != nil {
			after[s] = s
		}
	}
}

// storeWhereStagesPart leaves each step's records going to one shuffle, or to the outputs of one job.
func storeWhereStagesPart(steps []*step) {
	toward := map[*step]*step{} // the shuffle or save that a step's records go to, or nil for the user's outputs
	to := func(user *step) *step {
		if user.shuffle != nil {
			return user
		}
		return toward[user]
	}
	for _, s := range slices.Backward(steps) {
		if slices.ContainsFunc(s.users, func(user *step) bool { return to(user) != to(s.users[0]) }) {
			s.store()
		}
		if s.save != nil {
			toward[s] = s.save
		} else if len(s.users) > 0 {
			toward[s] = to(s.users[0])
		}
	}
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
			case input.save != nil && input.save != s:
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
		reads = append(reads, s.load)
	}
	return reads
}

// tables returns the stored collections that the job gets as side files.
func (j *job) tables() (tables []*step) {
	for _, s := range j.steps {
		if s.table != nil {
			tables = append(tables, s.table)
		}
	}
	return tables
}
