package parquet

import (
	"fmt"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/format/arrowdata"
)

// outcomes has, for each comparison, the results of an order that meet it.
var outcomes = map[string][]int{
	opEqual: {0}, opUnequal: {-1, 1, unordered}, "<": {-1}, "<=": {-1, 0}, ">": {1}, ">=": {0, 1},
}

// A comparison tests values that are not null.
type comparison struct {
	lens
	op       string
	operands []operand // one for a comparison; those of "in" are sorted, and exact
	outcomes []int
}

// newComparison returns the index of the first value that does not suit the lens, or else -1.
func newComparison(op string, given []any, l lens) (c comparison, unfit int) {
	c = comparison{lens: l, op: op, outcomes: outcomes[op]}
	for i, value := range given {
		x, ok := l.operand(value)
		if !ok {
			return c, i
		}
		if op != opIn || x.side == 0 {
			c.operands = append(c.operands, x)
		}
	}
	slices.SortFunc(c.operands, func(a, b operand) int { return l.order(a.near, b.near) })
	return c, -1
}

func mustCompare(c Condition, given []any, stored arrow.DataType, view arrowdata.View) comparison {
	test, unfit := newComparison(c.Op, given, newLens(stored, view, given))
	if unfit >= 0 {
		value := given[unfit]
		refuse("the column %q has the type %v, and cannot be compared with %.60s (%T); %s", c.Column, stored, fmt.Sprint(value), value, test.advice)
	}
	return test
}

// zeroMeets reports whether a view has a zero for a null, which meets a comparison.
func zeroMeets(c Condition, given []any, view arrowdata.View) bool {
	if view.Zero == nil || c.testsNull() {
		return false
	}
	t := view.Type
	if t.ID() == arrow.TIMESTAMP {
		t = arrow.FixedWidthTypes.Timestamp_s // the zero is in the year 1, which nanoseconds do not reach
	}
	l := newLens(t, arrowdata.View{}, given)
	test, unfit := newComparison(c.Op, given, l)
	zero, _ := l.operand(view.Zero)
	return unfit < 0 && test.meetsSeen(zero.near)
}

func (c *comparison) meets(value []byte) bool {
	if c.see != nil {
		value = c.see(value)
	}
	return c.meetsSeen(value)
}

func (c *comparison) meetsSeen(value []byte) bool {
	switch {
	case c.outcomes != nil:
		return slices.Contains(c.outcomes, c.order.against(value, c.operands[0]))
	case c.op == opIn:
		_, found := c.search(value)
		return found
	}
	return c.op == opNotNull
}

// search returns the place of the first operand that is not below a value.
func (c *comparison) search(value []byte) (int, bool) {
	return slices.BinarySearchFunc(c.operands, value, func(x operand, value []byte) int { return c.order(x.near, value) })
}

// mayMeet reports whether any value between two bounds could meet the comparison.
func (c *comparison) mayMeet(least, most []byte) bool {
	if c.see != nil {
		least = slices.Clone(c.see(least))
		most = c.see(most)
	}
	if c.op == opIn {
		i, _ := c.search(least)
		return i < len(c.operands) && c.order(c.operands[i].near, most) <= 0
	}
	// A value between the bounds compares as one of them does, or in between.
	low, high := c.order.against(least, c.operands[0]), c.order.against(most, c.operands[0])
	return slices.ContainsFunc(c.outcomes, func(outcome int) bool { return low <= outcome && outcome <= high })
}
