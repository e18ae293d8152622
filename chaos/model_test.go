package chaos

import (
	"fmt"

	"github.com/anishathalye/porcupine"
)

// names is how many the model has.
const names = 3

// The answers to calls.
const (
	absent, isFile, isDir = "absent", "file", "directory"
	done, exists          = "done", "exists"
	unmet                 = "condition unmet"
	unknown               = "unknown" // it may have taken effect at any later time
)

// labels are the values of one attribute. The empty one is its absence.
var labels = []string{"", "", "red", "blue"}

// An entry is what one name stands for. The zero value is nothing.
type entry struct {
	kind, label string
	final       bool
}

func (e entry) String() string {
	if e.kind == "" {
		return absent
	}
	return fmt.Sprintf("%s label=%q final=%t", e.kind, e.label, e.final)
}

type call struct {
	stretch    int64
	verb       string
	name, to   int
	was, label string
}

// expect returns what a call answers in a state, and the state after it.
func expect(state [names]entry, c call) (string, [names]entry) {
	first, second := &state[c.name], &state[c.to]
	switch {
	case c.verb == "stat":
		return first.String(), state

	case c.verb == "claim" && second.kind != "":
		return unmet, state
	case (c.verb == "mkdir" || c.verb == "claim") && first.kind != "":
		return exists, state
	case c.verb == "mkdir":
		first.kind = isDir
	case c.verb == "claim":
		*first = entry{kind: isDir, label: c.label}

	case (c.verb == "create" || c.verb == "finish") && first.kind == isDir:
		return isDir, state
	case c.verb == "create":
		first.kind = isFile

	case c.verb == "relabel" && (first.kind == "" || first.label != c.was):
		return unmet, state
	case c.verb == "relabel":
		first.label = c.label

	case first.kind == "", c.verb == "swap" && second.kind == "":
		return absent, state
	case c.verb == "finish":
		first.label, first.final = c.label, true
	case c.verb == "purge":
		*first = entry{}
	case c.verb == "swap":
		*first, *second = *second, *first

	case second.kind != "":
		return exists, state
	case c.verb == "rename":
		*first, *second = entry{}, *first
	case c.verb == "snapshot":
		*second = *first
	}
	return done, state
}

var namespaceModel = porcupine.Model{
	Init: func() any { return [names]entry{} },
	Step: func(state, input, output any) (bool, any) {
		want, next := expect(state.([names]entry), input.(call))
		return output == want || output == unknown, next
	},
	DescribeOperation: func(input, output any) string { return fmt.Sprintf("%+v: %v", input, output) },
}
