package parquet

import (
	"reflect"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"
)

// A Condition is a test of one column in each row. A null meets only "is null",
// and a NaN only "!=" and "is not null".
type Condition struct {
	// Column may lead into structs, but not into lists or maps. It need not be among the
	// request's columns. If the file lacks it, they must have it as optional: then it is null.
	Column string
	// Op is "=", "!=", "<", "<=", ">", ">=", "in", "is null" or "is not null".
	Op string
	// Value is a bool, a number, a *big.Rat, a string, a []byte, a time.Time, or a
	// time.Duration for a time of day. For "in" it is a slice of those.
	Value any
}

const opEqual, opUnequal, opIn, opNull, opNotNull = "=", "!=", "in", "is null", "is not null"

// outcomes has, for each comparison, the results of an order that meet it.
var outcomes = map[string][]int{
	opEqual: {0}, opUnequal: {-1, 1, unordered}, "<": {-1}, "<=": {-1, 0}, ">": {1}, ">=": {0, 1},
}

// A filter is a condition on one file. It tests the values as they are stored, before they are
// widened, so a value that does not fit its wanted type is an error only in a row that passes.
type filter struct {
	op       string
	column   *column   // nil if every row has the same value:
	constant *constant // this one, or a null if this is nil too
	order    order
	operands []operand // one for a comparison; those of "in" are sorted, and exact
	outcomes []int
}

func (r *reader) newFilter(c Condition) *filter {
	f := &filter{op: c.Op, outcomes: outcomes[c.Op]}
	given := c.operands()
	leaf, constant := r.subject(c.Column)
	var t arrow.DataType
	switch {
	case leaf != nil:
		f.column, t = r.column(leaf), leaf.Type
	case constant != nil:
		f.constant, t = constant, constant.of
	default:
		return f
	}
	f.order = newOrder(t)
	for _, value := range given {
		x, ok := newOperand(t, value)
		if !ok {
			refuse("the column %q has the type %v, which cannot be compared with %.60v (%[3]T)", c.Column, t, value)
		}
		if c.Op != opIn || x.side == 0 {
			f.operands = append(f.operands, x)
		}
	}
	slices.SortFunc(f.operands, func(a, b operand) int { return f.order(a.near, b.near) })
	return f
}

// operands returns the Go values that the column is compared with.
func (c Condition) operands() (given []any) {
	switch {
	case c.Op == opNull || c.Op == opNotNull:
		if c.Value != nil {
			refuse("the condition %q on the column %q takes no value", c.Op, c.Column)
		}
	case c.Op == opIn:
		list := reflect.ValueOf(c.Value)
		if list.Kind() != reflect.Slice {
			refuse(`the condition "in" on the column %q needs a slice of values`, c.Column)
		}
		for i := range list.Len() {
			given = append(given, list.Index(i).Interface())
		}
	case outcomes[c.Op] == nil:
		refuse(`the condition on the column %q has the operator %q; use =, !=, <, <=, >, >=, in, "is null" or "is not null"`, c.Column, c.Op)
	default:
		given = []any{c.Value}
	}
	return given
}

// subject finds what a condition tests: a leaf, a directory's value, or neither if it is all nulls.
func (r *reader) subject(name string) (*field, *constant) {
	w := wish{Column: Column{Name: name}, rest: name}
	for _, c := range r.request.Columns {
		if c.Name == name {
			w.Type = c.Type
		}
		w.Optional = w.Optional || c.Optional && (c.Name == name || strings.HasPrefix(name, c.Name+"."))
	}
	f := r.root
	for !w.reached && f.kind == kindStruct {
		parent := f
		f, w = parent.child(w)
		if f != nil {
			continue
		}
		constant := r.partition(w.Column)
		if constant == nil && !w.Optional {
			refuseMissing(name, parent)
		}
		return nil, constant
	}
	if f.onlyNulls() {
		return nil, nil
	}
	if !w.reached || f.kind != kindLeaf {
		refuse("a condition needs a column of single values, but cannot find %q in %q, which has the type %v", name, f.path, f.Type)
	}
	return f, nil
}

// meets tests a value that is not null.
func (f *filter) meets(value []byte) bool {
	switch {
	case f.outcomes != nil:
		return slices.Contains(f.outcomes, f.order.against(value, f.operands[0]))
	case f.op == opIn:
		_, found := f.search(value)
		return found
	}
	return f.op == opNotNull
}

// search returns the place of the first operand that is not below a value.
func (f *filter) search(value []byte) (int, bool) {
	return slices.BinarySearchFunc(f.operands, value, func(x operand, value []byte) int { return f.order(x.near, value) })
}

// apply clears the rows of the current batch that fail.
func (f *filter) apply(passes []bool) {
	if f.column == nil {
		return // otherwise the row group would have been ruled out
	}
	e, value := &f.column.batch, 0
	for i, def := range e.defs {
		if def < e.def {
			passes[i] = passes[i] && f.op == opNull
			continue
		}
		passes[i] = passes[i] && f.meets(e.values.at(value))
		value++
	}
}

// rulesOut reports whether it is sure, from the footer, that no row of a group meets the condition.
func (f *filter) rulesOut(group int) bool {
	if f.column == nil {
		if f.constant == nil || f.constant.len() == 0 {
			return f.op != opNull
		}
		return !f.meets(f.constant.data)
	}
	s := f.column.statistics(group)
	switch {
	case f.op == opNull:
		return s.noNulls
	case s.onlyNulls:
		return true
	case f.op == opNotNull || !s.bounded:
		return false
	case f.op == opIn:
		i, _ := f.search(s.least)
		return i == len(f.operands) || f.order(f.operands[i].near, s.most) > 0
	case f.op == opUnequal && arrow.IsFloating(f.column.Type.ID()):
		return false // the bounds say nothing of NaN
	}
	// A value between the bounds compares as one of them does, or in between.
	low, high := f.order.against(s.least, f.operands[0]), f.order.against(s.most, f.operands[0])
	return !slices.ContainsFunc(f.outcomes, func(outcome int) bool { return low <= outcome && outcome <= high })
}
