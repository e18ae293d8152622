package mapreduce

import (
	"bytes"
	"encoding"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"sync"

	"github.com/gfskit/gfskit/mapreduce/internal/child"
	"github.com/gfskit/gfskit/mapreduce/internal/task"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// A Program is what [Main] and [Run] run: a *[Job], or the result of [WithParams].
type Program interface {
	name() string
	// describe checks the program and gives its part of a job's description.
	describe(reducers int) (*pb.JobSpec, error)
	runTask(t *Task) error
}

// WithParams returns a program whose job depends on parameters, such as flags.
// Tasks run in other processes, where variables have their initial values. So
// *params is sent to them as JSON when the job starts, and build is called there too.
func WithParams[P any](name string, params *P, build func(P) Program) Program {
	return &parameterized[P]{name, params, build}
}

type parameterized[P any] struct {
	label  string
	params *P
	build  func(P) Program
}

func (p *parameterized[P]) name() string { return p.label }

func (p *parameterized[P]) describe(reducers int) (*pb.JobSpec, error) {
	encoded, err := encodeParams(*p.params)
	if err != nil {
		return nil, err
	}
	spec, err := p.build(*p.params).describe(reducers)
	if err != nil {
		return nil, err
	}
	if spec.Program.Params != nil {
		return nil, fmt.Errorf("the build function of %q must return a job, not another WithParams", p.label)
	}
	spec.Program.Name, spec.Program.Params = p.label, encoded
	return spec, nil
}

// encodeParams refuses what JSON would lose, which tasks would otherwise silently go without.
func encodeParams[P any](params P) ([]byte, error) {
	var received P
	encoded, err := json.Marshal(params)
	if err == nil {
		err = json.Unmarshal(encoded, &received)
	}
	if err != nil {
		return nil, fmt.Errorf("the job's parameters cannot be sent as JSON: %w", err)
	}
	if field := unexportedField(reflect.TypeFor[P](), map[reflect.Type]bool{}); field != "" {
		return nil, fmt.Errorf("the job's parameters cannot be sent as JSON: field %s is not exported", field)
	}
	// JSON writes this escape only for a byte that it has replaced; a real U+FFFD stands for itself.
	if bytes.Contains(bytes.ReplaceAll(encoded, []byte(`\\`), nil), []byte(`\ufffd`)) {
		return nil, errors.New("the job's parameters cannot be sent as JSON: a string is not UTF-8; make it a []byte")
	}
	return encoded, nil
}

// unexportedField names a field within t that JSON leaves out, or returns "".
func unexportedField(t reflect.Type, seen map[reflect.Type]bool) string {
	methods := reflect.PointerTo(t)
	if seen[t] || methods.Implements(reflect.TypeFor[json.Marshaler]()) || methods.Implements(reflect.TypeFor[encoding.TextMarshaler]()) {
		return ""
	}
	seen[t] = true
	if slices.Contains([]reflect.Kind{reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map}, t.Kind()) {
		return unexportedField(t.Elem(), seen)
	}
	if t.Kind() == reflect.Struct {
		for field := range t.Fields() {
			if !field.IsExported() && !field.Anonymous {
				return field.Name
			}
			if name := unexportedField(field.Type, seen); name != "" {
				return field.Name + "." + name
			}
		}
	}
	return ""
}

func (p *parameterized[P]) runTask(t *Task) error {
	var params P
	if err := json.Unmarshal(t.attempt.Program.Params, &params); err != nil {
		return err
	}
	return p.build(params).runTask(t)
}

// served holds the names that this executable answers to when a worker starts it.
var served sync.Map

// ServeTasks lets workers use this executable for the programs' tasks. A program
// that calls [Run] must call it first thing in main or TestMain. In a process
// that a worker started it never returns; in any other it returns at once.
//
// It panics if two of the programs have the same name.
func ServeTasks(programs ...Program) {
	byName := map[string]Program{}
	for _, p := range programs {
		if byName[p.name()] != nil {
			panic(fmt.Sprintf("mapreduce: two programs are named %q", p.name()))
		}
		byName[p.name()] = p
		served.Store(p.name(), true)
	}
	if !child.Is() {
		return
	}
	task.Serve(func(a *task.Attempt) error {
		p := byName[a.Program.Name]
		if p == nil {
			return fmt.Errorf("the first call of mapreduce.ServeTasks does not list the program %q", a.Program.Name)
		}
		return p.runTask(&Task{attempt: a})
	})
}

// A Task is the attempt within which a Map or Reduce is called.
type Task struct {
	attempt *task.Attempt
	err     error // the first failure of a call that cannot return one, such as emit
}

// Count adds n to a counter of the job's [Report]. A job may have 1,000, with the runner's own.
func (t *Task) Count(name string, n int64) { t.fail(t.attempt.Count(name, n)) }

func (t *Task) fail(err error) {
	if err != nil && t.err == nil {
		t.err = err
	}
}

// check takes the result of a call of the user's code. A failure beneath that code comes first.
func (t *Task) check(err error) error {
	if t.err != nil {
		return t.err
	}
	return err
}
