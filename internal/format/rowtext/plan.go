package rowtext

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/internal/format/json"
	"github.com/gfskit/gfskit/internal/format/value"
)

// A node is the plan for a field of JSON of which all or a part is wanted.
type node struct {
	scalar
	// place is that of its value in the row, or among the members of its struct.
	place int
	// parts is not nil if only some of its fields are wanted. It lists their places in the row.
	parts []int
	// unknown marks a field that the schema lacks, and that may not be left out.
	unknown bool

	keys *json.Keys[*node] // of a Struct; a field that is not wanted has no node
	elem *node             // of a List
}

// newWholeNode returns the node of a field that is wanted with all that is in it.
func newWholeNode(path []string, t value.Type, declared bool, opts Options) *node {
	n := &node{scalar: newScalar(path, t, declared || opts.declares(path), opts)}
	switch t.Kind {
	case value.List:
		n.elem = newWholeNode(path, *t.Elem, n.declared, opts)
	case value.Struct:
		fields := map[string]*node{}
		for i, f := range t.Fields {
			fields[f.Name] = newWholeNode(within(path, f.Name), f.Type, n.declared, opts)
			fields[f.Name].place = i
		}
		n.findFields(fields, true)
	}
	return n
}

// newPartNode returns the node of a struct in which the fields that have places are wanted.
func newPartNode(path []string, t value.Type, wanted [][]string, places []int, declared bool, opts Options) *node {
	n := &node{scalar: newScalar(path, t, declared || opts.declares(path), opts), parts: places}
	below := map[string][]int{}
	for _, place := range places {
		name := wanted[place][len(path)]
		below[name] = append(below[name], place)
	}
	fields := map[string]*node{}
	for _, f := range t.Fields {
		switch inner, places := within(path, f.Name), below[f.Name]; {
		case places == nil:
			fields[f.Name] = nil
		case len(wanted[places[0]]) == len(inner):
			fields[f.Name] = newWholeNode(inner, f.Type, n.declared, opts)
			fields[f.Name].place = places[0]
		default:
			fields[f.Name] = newPartNode(inner, f.Type, wanted, places, n.declared, opts)
		}
	}
	n.findFields(fields, opts.All && len(path) == 0)
	return n
}

func (n *node) findFields(fields map[string]*node, refuseOthers bool) {
	n.keys = json.NewKeys(func(name string) *node {
		field, known := fields[name]
		if known || !refuseOthers {
			return field
		}
		return &node{scalar: scalar{path: within(n.path, strings.Clone(name))}, unknown: true}
	})
}

func within(path []string, name string) []string { return append(slices.Clip(path), name) }

// An echo is a wanted field that is, or lies within, another that is wanted. It is taken from that one.
type echo struct {
	from, to int   // places in the row
	members  []int // which lead from one to the other
}

// sortOut returns the places of the fields that have to be read from a line, and the echoes that give the others.
func sortOut(schema value.Schema, wanted [][]string) (places []int, echoes []echo, err error) {
	first := map[string]int{}
	for place, path := range slices.Backward(wanted) {
		first[value.QuotePath(path)] = place
	}
	for place, path := range wanted {
		e, t := echo{from: -1, to: place}, value.Type{Fields: schema}
		for depth, name := range path {
			i := value.Schema(t.Fields).Index(name)
			if i < 0 {
				return nil, nil, fmt.Errorf("there is no column %s", value.QuotePath(path))
			}
			t = t.Fields[i].Type
			if e.from >= 0 {
				e.members = append(e.members, i)
			} else if from, ok := first[value.QuotePath(path[:depth+1])]; ok {
				e.from = from
			}
		}
		if e.from == place {
			places = append(places, place)
		} else if len(path) > 0 {
			echoes = append(echoes, e)
		}
	}
	return places, echoes, nil
}

func (e echo) fill(row value.Row) {
	v := row[e.from]
	for _, member := range e.members {
		if !v.IsNull() {
			v = v.Items()[member]
		}
	}
	row[e.to] = v
}
