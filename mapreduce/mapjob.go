package mapreduce

import "errors"

// A MapJob has no shuffle: what its Map emits is the output, in the order of the
// input, with a part for each map task. Its fields are like those of a [Job].
type MapJob[In, Out any] struct {
	Name   string
	Input  Input[In]
	Map    func(t *Task, record In, emit func(Out)) error
	Output Output[Out]

	SideOutputs []SideOutput

	MapSetup, MapCleanup func(t *Task, emit func(Out)) error
}

func (j *MapJob[In, Out]) name() string { return j.Name }

func (j *MapJob[In, Out]) sideOutputs() []SideOutput {
	return chainedSideOutputs(feederOf(j.Input), j.SideOutputs)
}

func (j *MapJob[In, Out]) plan() (*plan, error) {
	if j.Input == nil || j.Map == nil {
		return nil, errors.New("a map-only job needs an Input and a Map")
	}
	p := &plan{}
	addNamedInputs(p, j.Input)
	if feeder := feederOf(j.Input); feeder != nil {
		if err := feeder.addShuffles(p); err != nil {
			return nil, err
		}
	}
	return p, setOutputs(p, j.Output, j.sideOutputs())
}

func (j *MapJob[In, Out]) runTask(t *Task) error {
	if err := t.openSides(j.sideOutputs()); err != nil {
		return err
	}
	if feeder := feederOf(j.Input); feeder != nil && int(t.attempt.Stage) < feeder.length() {
		return feeder.runMap(t)
	}
	return writeOutput(t, j.Output, func(out *parts[Out]) error {
		emit := out.emit
		return between(t, j.MapSetup, j.MapCleanup, emit, func() error { return mapInput(t, j.Input, j.Map, emit, nil) })
	})
}
