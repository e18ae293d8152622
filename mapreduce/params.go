package mapreduce

import (
	"bytes"
	"encoding"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/gfskit/gfskit/mapreduce/internal/submit"
)

// WithParams returns a program whose job depends on parameters. Tasks run in
// other processes, where variables have their initial values. So *params is sent
// to them as JSON each time the job is run, and build is called there too, once
// for each task. It must return a *[Job] or a *[MapJob].
func WithParams[P any](name string, params *P, build func(P) Program) Program {
	return &parameterized[P]{name, params, build}
}

// A columnsKeeper is the parameters of select, whose table has a file of its columns. It is no part of the API.
type columnsKeeper interface{ ColumnsOfOutput() *submit.Columns }

// An unbuilt job is what flow and select build in place of one that they cannot make. It is no part of the API.
type unbuilt interface{ JobRefusal() error }

type parameterized[P any] struct {
	label  string
	params *P
	build  func(P) Program
}

func (p *parameterized[P]) name() string { return p.label }

func (p *parameterized[P]) plan() (*plan, error) {
	encoded, err := encodeParams(*p.params)
	if err != nil {
		return nil, err
	}
	job, err := p.job(*p.params)
	if err != nil {
		return nil, err
	}
	built, err := job.plan()
	if err != nil {
		return nil, err
	}
	if built.params != nil {
		return nil, fmt.Errorf("the build function of %q must return a job, not another WithParams", p.label)
	}
	built.params = encoded
	if keeper, ok := any(*p.params).(columnsKeeper); ok {
		built.columns = keeper.ColumnsOfOutput()
	}
	if built.recipe != nil {
		var zero P
		defaults, _ := json.Marshal(zero) // without them, all fields count
		built.recipe.Params = withoutDefaults(encoded, defaults)
	}
	return built, nil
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

// withoutDefaults leaves out the fields of a JSON object that are as in another. So a
// cumulative state still fits a program that has gained a parameter, until that is used.
func withoutDefaults(params, defaults json.RawMessage) json.RawMessage {
	var fields, defaultFields map[string]json.RawMessage
	if json.Unmarshal(params, &fields) != nil || json.Unmarshal(defaults, &defaultFields) != nil || fields == nil {
		return params
	}
	for name, value := range defaultFields {
		if bytes.Equal(fields[name], value) {
			delete(fields, name)
		} else if fields[name] != nil {
			fields[name] = withoutDefaults(fields[name], value)
		}
	}
	rest, _ := json.Marshal(fields) // it was JSON before
	return rest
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
	job, err := p.job(params)
	if err != nil {
		return Permanent(err)
	}
	return job.runTask(t)
}

func (p *parameterized[P]) job(params P) (Program, error) {
	job := p.build(params)
	if refused, ok := job.(unbuilt); ok {
		return nil, refused.JobRefusal()
	}
	return job, nil
}
