package expr

import (
	"errors"
	"fmt"

	"github.com/expr-lang/expr/ast"

	"github.com/gfskit/gfskit/internal/format/value"
)

var aggregateNames = []string{"count", "sum", "mean", "min", "max"}

// Aggregates computes some columns from the rows of a group. The results depend neither on the order
// of the rows, nor on how they were divided among states that were then merged.
type Aggregates struct {
	// Schema has a column for each item.
	Schema value.Schema

	calls   []aggregateCall
	items   []*Expr        // over a row with the result of each call
	read    []*value.Value // the argument of each call
	scratch value.Row
}

type aggregateCall struct {
	name, text string
	arg        *Expr
	result     value.Type
}

// Aggregates compiles items such as count(), or round(sum(a) / sum(b), 2).
func (s *Scope) Aggregates(items []Item) (*Aggregates, error) {
	a := &Aggregates{}
	for _, item := range items {
		e, err := compile(item.Text, s, a)
		if err != nil {
			return nil, err
		}
		a.Schema, a.items = append(a.Schema, value.Field{Name: item.Name, Type: e.Type}), append(a.items, e)
	}
	a.read = make([]*value.Value, len(a.calls))
	return a, nil
}

// aggregate adds a call, and returns the expression that gives its result.
func (c compiler) aggregate(name string, n *ast.CallNode) (*Expr, error) {
	a, call := c.aggregates, aggregateCall{name: name, text: c.show(n), arg: number(value.OfInt(1), "")}
	switch {
	case len(n.Arguments) > 1, len(n.Arguments) == 0 && name != "count":
		return nil, fmt.Errorf("%s has the wrong number of arguments; write %s(x), which goes over the rows of a group", call.text, name)
	case a == nil:
		return nil, fmt.Errorf("%s is an aggregate, which can only be in --aggregate, and not within another", call.text)
	}
	c.aggregates = nil
	args, err := c.operands(n.Arguments...)
	if err != nil {
		return nil, err
	}
	if len(args) > 0 {
		call.arg = args[0]
	}
	err = call.check()
	a.calls = append(a.calls, call)
	e := column(len(a.calls)-1, call.result)
	e.text = call.text
	return e, err
}

// check sets the type of the result. A sum of Ints is a Decimal, since it may pass 64 bits.
func (c *aggregateCall) check() (err error) {
	switch c.name {
	case "count":
		c.result = intType
		return nil
	case "min", "max":
		c.result = c.arg.Type
		return CheckOrder(c.arg.text, c.arg.Type)
	}
	if c.arg.Type.Kind == value.Bool {
		c.arg, _ = toInt([]*Expr{c.arg}) // it takes any Bool
	}
	c.result = decimalType(c.arg.Type.Scale)
	if c.name == "mean" || c.arg.Type.Kind == value.Float {
		c.result = floatType
	}
	return need(numeric, c.arg)
}

// Read evaluates the arguments for a row. That is apart from adding them, so that a row which fails counts nowhere.
func (a *Aggregates) Read(row value.Row) (err error) {
	for i := range a.calls {
		arg := a.calls[i].arg
		a.read[i], err = arg.eval(row)
		if err != nil {
			return arg.explain(err)
		}
	}
	return nil
}

// Add adds the row that was last read, which must still be valid.
func (a *Aggregates) Add(state State) {
	for i, v := range a.read {
		total := &state[i]
		if v.IsNull() {
			continue
		}
		total.count++
		switch name := a.calls[i].name; name {
		case "sum", "mean":
			total.sum.Add(*v)
		case "min", "max":
			total.offer(*v, name)
		}
	}
}

// Result appends a value for each item. They are valid until the next call, and as long as the state is unchanged.
func (a *Aggregates) Result(dst value.Row, state State) (value.Row, error) {
	a.scratch = a.scratch[:0]
	for i := range a.calls {
		v, err := a.calls[i].of(&state[i])
		if err != nil {
			return nil, fmt.Errorf("%s: %w; sum float(x) to round it instead", a.calls[i].text, err)
		}
		a.scratch = append(a.scratch, v)
	}
	for _, item := range a.items {
		v, err := item.Eval(a.scratch)
		if err != nil {
			return nil, err
		}
		dst = append(dst, v)
	}
	return dst, nil
}

func (c *aggregateCall) of(total *accumulator) (value.Value, error) {
	switch {
	case c.name == "count":
		return value.OfInt(total.count), nil
	case total.count == 0:
		return value.Value{}, nil
	case c.name == "min", c.name == "max":
		return value.Canonical(total.extreme, c.result), nil
	case c.name == "mean":
		return value.OfFloat(total.sum.Mean(total.count)), nil
	case c.result.Kind == value.Float:
		return value.OfFloat(total.sum.Float()), nil
	}
	sum, err := total.sum.Decimal()
	return value.Canonical(sum, c.result), err
}

var errForeignState = errors.New("the state of an aggregate is damaged, or is that of another query")

// Append appends a state, as a row of [value.AppendRow] for each call. The row has the count, and unless
// that is 0, the extreme or the terms of the sum. Cumulative runs store this, so its layout never changes.
func (a *Aggregates) Append(dst []byte, state State) []byte {
	for i := range state {
		a.scratch = append(a.scratch[:0], value.OfInt(state[i].count))
		if !state[i].extreme.IsNull() {
			a.scratch = append(a.scratch, state[i].extreme)
		}
		a.scratch = state[i].sum.AppendTerms(a.scratch)
		dst = value.AppendRow(dst, a.scratch)
	}
	return dst
}

// Merge adds the rows of a state that [Aggregates.Append] has encoded.
func (a *Aggregates) Merge(state State, encoded string) (err error) {
	for i := range state {
		a.scratch, encoded, err = value.DecodeRow(a.scratch[:0], encoded)
		if err != nil {
			return err
		}
		if len(a.scratch) == 0 || a.scratch[0].Kind() != value.Int {
			return errForeignState
		}
		state[i].count += a.scratch[0].Int()
		switch name, held := a.calls[i].name, a.scratch[1:]; {
		case len(held) == 0:
		case name == "min", name == "max":
			state[i].offer(held[0], name)
		default:
			err = state[i].sum.Merge(held)
		}
		if err != nil {
			return err
		}
	}
	if encoded != "" {
		return errForeignState
	}
	return nil
}
