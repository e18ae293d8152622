package flow

import (
	"fmt"
	"slices"
)

// A job's stages lie in a line, and only its first reads files. Any other plan is cut into jobs. In
//
//	Read ─ FlatMap ┬ Filter ─ Distinct ┐
//	               └ Map ───────────── Join ─ Write
//
// the records of FlatMap part for two shuffles, and at Join a shuffle's result meets records
// from files. So a first job runs up to Filter and Map, and stores the results of
// both. A second stores that of Distinct, and a third joins. No step is in two jobs.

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

// cuts are the steps after which a job must end, at the earliest.
type cuts map[*step]bool

// divide returns the collections that each job but the last stores, in the order in which the jobs can run.
func (p *Plan) divide(writes []*step) (jobs [][]*step) {
	cut := cuts{}
	for _, s := range p.steps {
		switch {
		case s.table != nil:
			cut[s.table] = true
		case s.write != nil && len(writes) > 1: // outputs commit together only within a job, so a last one writes them all
			cut[s.inputs[0].storable()] = true
		}
	}
	cut.whereStagesMeet(p.steps)
	cut.whereStagesPart(p.steps)
	for _, s := range p.steps {
		if cut[s] {
			jobs = append(jobs, cut.carryOn(s, p.steps))
		}
	}
	return jobs
}

// storable passes back over the steps whose results have no encoding, such as Arrow's batches.
func (s *step) storable() *step {
	for !s.out.encodable() && len(s.inputs) == 1 && s.shuffle == nil {
		s = s.inputs[0]
	}
	return s
}

// whereStagesMeet leaves each step with inputs that all come from files, or all from one shuffle.
func (cut cuts) whereStagesMeet(steps []*step) {
	after := map[*step]*step{} // the shuffle that a step's records come from, or nil for files
	from := func(input *step) *step {
		if cut[input] {
			return nil
		}
		return after[input]
	}
	for _, s := range steps {
		mixed := slices.ContainsFunc(s.inputs, func(input *step) bool { return from(input) != from(s.inputs[0]) })
		for _, input := range s.inputs {
			if mixed && from(input) != nil {
				cut[input.storable()] = true
			}
		}
		if s.shuffle != nil {
			after[s] = s
		} else if len(s.inputs) > 0 && !mixed {
			after[s] = from(s.inputs[0])
		}
	}
}

// whereStagesPart leaves each step's records going to one shuffle, or to the end of one job.
func (cut cuts) whereStagesPart(steps []*step) {
	toward := map[*step]*step{} // the shuffle or cut that a step's records go to, or nil for the user's outputs
	to := func(user *step) *step {
		if user.shuffle != nil {
			return user
		}
		return toward[user]
	}
	for _, s := range slices.Backward(steps) {
		if slices.ContainsFunc(s.users, func(user *step) bool { return to(user) != to(s.users[0]) }) {
			cut[s] = true
		}
		if cut[s] {
			toward[s] = s
		} else if len(s.users) > 0 {
			toward[s] = to(s.users[0])
		}
	}
}

// carryOn lets the job that ends at a cut run the later steps too that need nothing else, and returns those whose results it
// must then store. Near the input, only that job knows where a record comes from, and can skip it. It takes over any cuts among them.
func (cut cuts) carryOn(first *step, steps []*step) (stored []*step) {
	run := []*step{first}
	elsewhere := func(s *step) bool { return !slices.Contains(run, s) }
	for _, s := range steps {
		if len(s.inputs) > 0 && s.shuffle == nil && s.write == nil && s.table == nil && !s.gathers && !slices.ContainsFunc(s.inputs, elsewhere) {
			run = append(run, s)
		}
	}
	for i := len(run) - 1; i >= 0; i-- {
		s := run[i]
		isLast := !slices.ContainsFunc(s.users, func(user *step) bool { return !elsewhere(user) })
		switch {
		case isLast && !cut[s] && !s.out.encodable():
			run = slices.Delete(run, i, i+1) // it stays in its later job
		case slices.ContainsFunc(s.users, elsewhere):
			stored = slices.Insert(stored, 0, s)
		}
		delete(cut, s)
	}
	return stored
}
