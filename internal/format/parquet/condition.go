package parquet

import (
	"math"
	"reflect"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/format/arrowdata"
	"github.com/gfskit/gfskit/internal/format/hive"
)

// A Condition is a test of one column in each row, as the caller sees it: see [Request.Views].
// A null meets only "is null", and a NaN only "!=" and "is not null".
type Condition struct {
	// Column may lead into structs, but not into lists or maps. It need not be among the
	// request's columns. If the file lacks it, they must have it as optional: then it is null.
	Column string
	// Op is "=", "!=", "<", "<=", ">", ">=", "in", "is null" or "is not null".
	Op string
	// Value is a bool, a number, a *big.Rat, a string, a []byte, a time.Time
	// or a time.Duration. For "in" it is a slice of those.
	Value any
}

const opEqual, opUnequal, opIn, opNull, opNotNull = "=", "!=", "in", "is null", "is not null"

func (c Condition) testsNull() bool { return c.Op == opNull || c.Op == opNotNull }

// operands returns the Go values that the column is compared with.
func (c Condition) operands() (given []any) {
	switch {
	case c.testsNull():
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

// never is a definition level that no entry reaches.
const never = math.MaxUint8

// A filter is a condition on one file. It runs before values are widened, so a
// value that does not fit its wanted type is an error only in a row that passes.
type filter struct {
	comparison
	column *column // nil if the outcome is the same in every row:
	always bool    // this one

	// From the definition level present on, a row has a value. From zero
	// on, its null is seen as a zero that meets the condition.
	present, zero uint8
	ownColumn     bool // the column is the subject, and does not only lend its levels
}

func (r *reader) newFilter(c Condition) *filter {
	given, view := c.operands(), r.view(c.Column)
	subject, around, fromPath := r.subject(c.Column)
	f := &filter{comparison: comparison{op: c.Op}, present: never, zero: never}
	var anchor *field // what must be there for a null to be seen as a zero
	if view.Pointers < len(around) && zeroMeets(c, given, view) {
		anchor = around[view.Pointers]
		f.zero = anchor.def
	}
	f.always = c.Op == opNull || f.zero == 0
	if fromPath != nil {
		constant := r.directoryFor(c, given, *fromPath)
		f.comparison = mustCompare(c, given, constant.of, view)
		if constant.len() > 0 {
			f.always = f.meets(constant.data)
		}
		return f
	}
	if subject == nil {
		if anchor != nil && anchor.def > 0 {
			f.column = r.column(anchor.firstLeaf())
		}
		return f
	}
	f.column, f.present, f.ownColumn = r.column(subject.firstLeaf()), subject.def, subject.kind == kindLeaf
	if c.testsNull() {
		return f
	}
	if !f.ownColumn {
		refuse(`only "is null" and "is not null" can test the column %q, which has the type %v`, c.Column, subject.Type)
	}
	f.comparison = mustCompare(c, given, r.comparedType(subject, given, view), view)
	return f
}

// view falls back on the type that the request's columns give a name, or a struct around it.
func (r *reader) view(name string) arrowdata.View {
	view, ok := r.request.Views[name]
	for _, c := range r.request.Columns {
		if !ok && view.Type == nil {
			view.Type = typeWithin(arrow.Field{Name: c.Name, Type: c.Type}, name)
		}
	}
	return view
}

func typeWithin(f arrow.Field, name string) arrow.DataType {
	if f.Name == name {
		return f.Type
	}
	rest, isWithin := strings.CutPrefix(name, f.Name+".")
	if t, ok := f.Type.(*arrow.StructType); ok && isWithin {
		for _, child := range t.Fields() {
			if found := typeWithin(child, rest); found != nil {
				return found
			}
		}
	}
	return nil
}

// subject finds the field that a condition tests, and the structs around it, the root first.
// There is no field if it is all nulls, or if a directory gives it: then fromPath says how it is read.
func (r *reader) subject(name string) (f *field, around []*field, fromPath *Column) {
	w := wish{Column: Column{Name: name}, rest: name}
	for _, c := range r.request.Columns {
		if c.Name == name {
			w.Type = c.Type
		}
		w.Optional = w.Optional || c.Optional && (c.Name == name || strings.HasPrefix(name, c.Name+"."))
	}
	for f = r.root; !w.reached; {
		if f.kind != kindStruct {
			refuse("a condition cannot find %q, since %q is not a struct, but has the type %v", name, f.path, f.Type)
		}
		parent := f
		around = append(around, parent)
		f, w = parent.child(w)
		if f == nil {
			if _, ok := hive.Find(r.request.Path, name); ok {
				return nil, around, &w.Column
			}
			if !w.Optional {
				refuseMissing(name, parent)
			}
		}
		if f == nil || f.onlyNulls() {
			return nil, around, nil
		}
	}
	return f, around, nil
}

// apply clears the rows of the current batch that fail.
func (f *filter) apply(passes []bool) {
	if f.column == nil {
		return // otherwise the row group would have been ruled out
	}
	e, row, value := &f.column.batch, 0, 0
	for i, def := range e.defs {
		switch {
		case e.rep(i) > 0:
			continue
		case def < f.present:
			passes[row] = passes[row] && (f.op == opNull || def >= f.zero)
		case f.ownColumn:
			passes[row] = passes[row] && f.meets(e.values.at(value))
			value++
		default:
			passes[row] = passes[row] && f.op == opNotNull
		}
		row++
	}
}

// rulesOut reports whether it is sure, from the footer, that no row of a group meets the condition.
func (f *filter) rulesOut(group int) bool {
	if !f.ownColumn {
		return f.column == nil && !f.always
	}
	s := f.column.statistics(group)
	switch {
	case f.op == opNull:
		return s.noNulls
	case f.zero != never && !s.noNulls:
		return false
	case s.onlyNulls:
		return true
	case f.op == opNotNull || !s.bounded:
		return false
	case f.op == opUnequal && arrow.IsFloating(f.column.Type.ID()):
		return false // the bounds say nothing of NaN
	}
	return !f.mayMeet(s.least, s.most)
}
