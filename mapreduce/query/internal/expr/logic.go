package expr

import (
	"errors"
	"fmt"
	"slices"

	"github.com/gfskit/gfskit/internal/format/value"
)

var null, yes, no = new(value.Value), new(value.OfBool(true)), new(value.OfBool(false))

func boolean(b bool) *value.Value {
	if b {
		return yes
	}
	return no
}

func isTrue(v *value.Value) bool { return !v.IsNull() && v.Bool() }

func not(args []*Expr) (*Expr, error) {
	return unary(boolType, args[0], func(v value.Value) (value.Value, error) { return value.OfBool(!v.Bool()), nil }), need(truth, args...)
}

func and(args []*Expr) (*Expr, error) {
	e := connect(args[0], args[1], false)
	e.conditions = slices.Concat(args[0].conditions, args[1].conditions)
	return e, need(truth, args...)
}

func or(args []*Expr) (*Expr, error) {
	if args[0].Type.Kind == value.Text && args[1].Type.Kind == value.Text {
		return nil, errors.New("|| means or, which takes conditions; join text with concat(a, b), and test for several values with x in ('a', 'b')")
	}
	e := connect(args[0], args[1], true)
	e.conditions = either(args[0].conditions, args[1].conditions)
	return e, need(truth, args...)
}

// either returns a condition for each field that both sides of an `or` hold to a few values.
func either(left, right []Condition) (merged []Condition) {
	lists := func(c Condition) bool { return c.Op == "=" || c.Op == "in" }
	for _, a := range left {
		i := slices.IndexFunc(right, func(b Condition) bool { return lists(b) && slices.Equal(a.Path, b.Path) })
		if lists(a) && i >= 0 {
			merged = append(merged, Condition{Path: a.Path, Op: "in", Values: slices.Concat(a.Values, right[i].Values)})
		}
	}
	return merged
}

// connect gives the decisive value if either side has it, and otherwise null if either side is.
// The right side is not evaluated if the left decides, so the left can guard it against an error.
func connect(x, y *Expr, decisive bool) *Expr {
	return &Expr{Type: boolType, eval: func(row value.Row) (*value.Value, error) {
		a, err := x.eval(row)
		if err != nil || !a.IsNull() && a.Bool() == decisive {
			return boolean(decisive), err
		}
		b, err := y.eval(row)
		if err != nil || b.IsNull() || b.Bool() != decisive && a.IsNull() {
			return null, err
		}
		return boolean(b.Bool()), nil
	}}
}

// choose takes a condition that is null to be false.
func choose(args []*Expr) (*Expr, error) {
	t, results, err := alike(args[1:])
	if err != nil {
		return nil, err
	}
	return &Expr{Type: t, eval: func(row value.Row) (*value.Value, error) {
		v, err := args[0].eval(row)
		switch {
		case err != nil:
			return null, err
		case isTrue(v):
			return results[0].eval(row)
		}
		return results[1].eval(row)
	}}, need(truth, args[0])
}

func coalesce(args []*Expr) (*Expr, error) {
	t, args, err := alike(args)
	return &Expr{Type: t, eval: func(row value.Row) (*value.Value, error) {
		for _, arg := range args {
			v, err := arg.eval(row)
			if err != nil || !v.IsNull() {
				return v, err
			}
		}
		return null, nil
	}}, err
}

// alike converts the alternatives for one result to the type that holds them all.
func alike(args []*Expr) (t value.Type, converted []*Expr, err error) {
	model := args[0] // the first that is not null
	timed := slices.ContainsFunc(args, isTemporal)
	for _, arg := range args {
		if timed && arg.value().Kind() == value.Text {
			arg, err = timeLiteral(arg)
		}
		if err != nil {
			return t, nil, err
		}
		if t.Kind == value.Null {
			model = arg
		}
		if !compatible(model.Type, arg.Type) {
			return t, nil, fmt.Errorf("%s is %v and %s is %v, but a result has one type; convert one, as with text(x)", model.text, model.Type, arg.text, arg.Type)
		}
		t, converted = value.Unify(t, arg.Type), append(converted, arg)
	}
	for i, arg := range converted {
		if arg.Type.Kind != t.Kind {
			converted[i] = unary(t, arg, func(v value.Value) (value.Value, error) { return widen(v, t.Kind), nil })
		}
	}
	return t, converted, nil
}

// widen takes a number to a wider kind of number, or a Date to a Time.
func widen(v value.Value, kind value.Kind) value.Value {
	switch kind {
	case value.Decimal:
		return value.Round(v, 0, value.HalfAway)
	case value.Float:
		return value.OfFloat(value.ToFloat(v))
	}
	return value.ToTime(v)
}
