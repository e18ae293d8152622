// Package expr compiles the expressions of a query, which docs/expressions.md describes.
//
// An expression is checked against a schema before any row is read, and becomes a tree of closures.
// Those reuse their buffers, so a [Scope] and all that it compiles are for one goroutine.
package expr

import (
	"fmt"

	"github.com/gfskit/gfskit/internal/format/value"
)

// An Expr computes a value from a row that has the [Scope.Columns].
type Expr struct {
	Type value.Type
	// Path is that of the field, if the expression is no more than one.
	Path []string

	text string // as errors show it
	// eval points into the row, or at a result that it keeps, since copying values would take most of its time.
	// Nothing may write through the pointer. It is not to be used after an error.
	eval       func(value.Row) (*value.Value, error)
	constant   bool
	conditions []Condition
	period     string // the layout of the text, if it names an hour or a month
}

// Eval returns null or a value of the Type's kind. It is valid as long as the row is, and until the next call.
func (e *Expr) Eval(row value.Row) (value.Value, error) {
	v, err := e.eval(row)
	if err != nil {
		return value.Value{}, e.explain(err)
	}
	return *v, nil
}

// Holds reports whether a filter is true, and so neither false nor null.
func (e *Expr) Holds(row value.Row) (bool, error) {
	v, err := e.eval(row)
	if err != nil {
		return false, e.explain(err)
	}
	return isTrue(v), nil
}

func (e *Expr) explain(err error) error { return fmt.Errorf("%s: %w", e.text, err) }

// A Condition compares a field with constants.
type Condition struct {
	Path []string
	// Op is =, !=, <, <=, >, >=, in, "is null" or "is not null".
	Op string
	// Values have the field's kind, and are neither null nor NaN.
	Values []value.Value
}

// Conditions returns some that every row meets for which a filter holds, so that a reader may leave out the others.
func (e *Expr) Conditions() []Condition { return e.conditions }

var (
	boolType  = value.Type{Kind: value.Bool}
	intType   = value.Type{Kind: value.Int}
	floatType = value.Type{Kind: value.Float}
	textType  = value.Type{Kind: value.Text}
)

func decimalType(scale int) value.Type { return value.Type{Kind: value.Decimal, Scale: scale} }

func constant(v value.Value, t value.Type, text string) *Expr {
	return &Expr{Type: t, text: text, constant: true, eval: func(value.Row) (*value.Value, error) { return &v, nil }}
}

// value returns that of a constant, and null for any other expression.
func (e *Expr) value() value.Value {
	if !e.constant {
		return value.Value{}
	}
	v, _ := e.eval(nil) // a constant has been evaluated once already
	return *v
}

func column(i int, t value.Type) *Expr {
	return &Expr{Type: t, eval: func(row value.Row) (*value.Value, error) { return &row[i], nil }}
}

// unary returns f of x, or null if x is.
func unary(t value.Type, x *Expr, f func(value.Value) (value.Value, error)) *Expr {
	var result value.Value
	return &Expr{Type: t, text: x.text, eval: func(row value.Row) (*value.Value, error) {
		v, err := x.eval(row)
		if err != nil || v.IsNull() {
			return null, err
		}
		result, err = f(*v)
		return &result, err
	}}
}

// binary returns f of x and y, or null if either is.
func binary(t value.Type, x, y *Expr, f func(a, b *value.Value) (*value.Value, error)) *Expr {
	return &Expr{Type: t, eval: func(row value.Row) (*value.Value, error) {
		a, err := x.eval(row)
		if err != nil || a.IsNull() {
			return null, err
		}
		b, err := y.eval(row)
		if err != nil || b.IsNull() {
			return null, err
		}
		return f(a, b)
	}}
}
