package query

import (
	"slices"
	"strings"

	"github.com/gfskit/gfskit/internal/format/hive"
	"github.com/gfskit/gfskit/internal/format/value"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/internal/submit"
	"github.com/gfskit/gfskit/mapreduce/query/internal/expr"
	"github.com/gfskit/gfskit/mapreduce/query/internal/sink"
	"github.com/gfskit/gfskit/mapreduce/query/internal/source"
)

// params are sent to the tasks.
type params struct {
	Select
	Input value.Schema
	// Declared names the fields of the Input whose types the user gave.
	Declared []string
	// Totals has the fields as the cumulative runs before this one have read them.
	Totals value.Schema
	// Adds says that the output is a table that runs add to. Table has its columns so far.
	Adds   bool
	Table  value.Schema
	Commit *submit.Columns `json:"-"`
}

// A plan is a Select that has been checked against its input. It serves one task.
type plan struct {
	layout
	schema  value.Schema // of the items
	columns value.Schema // as they are written
	limit   *int
	input   source.Spec
	output  mapreduce.Output[value.Row]

	where *expr.Expr // nil keeps every row
	// fields are the items that each row of the input gives. If there are groups, they are the groups' keys.
	fields []field
	// keyFields are those of the input that they use.
	keyFields [][]string
	// aggregates are the other items, in their order. It is nil unless there are groups.
	aggregates *expr.Aggregates

	row     value.Row // scratch, with a value for each item
	scratch []byte
}

type field struct {
	*expr.Expr
	place          int // among the items
	namesPartition bool
}

func compile(p params) (*plan, error) {
	l, err := p.layOut(p.Input)
	if err != nil {
		return nil, err
	}
	c := &plan{layout: l, limit: p.Limit, schema: make(value.Schema, len(l.items)), row: make(value.Row, len(l.items))}
	c.input = source.Spec{Schema: p.Input, Declared: p.Declared, CSV: p.Hints.CSV, FixedScale: p.Format.sink().FixedScale(), All: p.takesAll()}
	scope := expr.NewScope(p.Input)
	if err := c.compileFields(scope); err != nil {
		return nil, err
	}
	c.keyFields = scope.Columns()
	if err := c.compileWhere(scope, p.Where); err != nil {
		return nil, c.explainWhere(p.Where, err)
	}
	if p.hasGroups() {
		if err := c.compileAggregates(scope, p.Input); err != nil {
			return nil, err
		}
	}
	for _, key := range c.order {
		if err := expr.CheckOrder(c.items[key.place].Text, c.schema[key.place].Type); err != nil {
			return nil, blame("--sort", err)
		}
	}
	c.input.Columns = scope.Columns()
	c.input.Explain = func(err error) error { return p.explain(c, err) }
	if err := c.compileOutput(&p); err != nil {
		return nil, err
	}
	return c, blame("--partition-by", c.partitionOutput())
}

// compileOutput gives each column the type that it has in a Parquet or Arrow table, and leaves out what has had no value yet.
func (p *plan) compileOutput(params *params) (err error) {
	format, result := params.Format.sink(), p.schema[:p.shown]
	if !params.Adds || !format.FixedScale() {
		p.columns = result
		p.output, err = sink.New(format, result)
		return err
	}
	for place, column := range result {
		old := memberOf(structOf(params.Table), column.Name)
		passes := slices.ContainsFunc(p.fields, func(f field) bool { return f.place == place && f.Path != nil })
		if !passes && old.Kind == value.Decimal { // the scale is only a bound, and each value is checked
			column.Type.Scale = min(column.Type.Scale, old.Scale)
		}
		if !holds(old, column.Type) {
			return mistake("--schema", "the table has the column %q as %.200v for good, and this run would write %.200v; to put its values in a new column, give %s",
				column.Name, old, column.Type, params.otherColumn(p.items[place]))
		}
		p.columns = append(p.columns, value.Field{Name: column.Name, Type: merged(old, column.Type, keepNumbers)})
	}
	p.output, p.columns, err = sink.NewForTable(format.Name, result, valued(structOf(p.columns)).Fields)
	return err
}

// explainWhere has a hint for a condition on a column that only the result has.
func (p *plan) explainWhere(text string, err error) error {
	scope := expr.NewScope(nil)
	_, _ = scope.Filter(text) // for the names in it
	for _, path := range scope.Columns() {
		place := p.named(path[0])
		if place >= 0 && p.items[place].isAggregate && p.input.Schema.Index(path[0]) < 0 {
			return mistake("--where", "it chooses rows, and %s is computed for groups; to filter those, pipe the result into 'gfs run select - --where ...'", path[0])
		}
	}
	return blame("--where", err)
}

func (p *plan) compileFields(scope *expr.Scope) (err error) {
	for place, it := range p.items {
		f := field{place: place, namesPartition: slices.Contains(p.partitions, place)}
		switch {
		case it.isAggregate:
			continue
		case it.whole:
			f.Expr = scope.Field([]string{it.Name})
		default:
			f.Expr, err = scope.Compile(it.Text)
		}
		if err != nil {
			return p.explain(it, err)
		}
		if f.Path == nil && it.flag != "--columns" && isPosition(it) {
			return mistake(it.flag, "%s is the same for every row; give a column by its name, not by its number", it.Text)
		}
		p.fields, p.schema[place] = append(p.fields, f), value.Field{Name: it.Name, Type: f.Type}
	}
	return nil
}

func (p *plan) compileWhere(scope *expr.Scope, text string) (err error) {
	if text == "" {
		return nil
	}
	if p.where, err = scope.Filter(text); err != nil {
		return err
	}
	for _, c := range p.where.Conditions() {
		p.input.Where = append(p.input.Where, source.Condition(c))
	}
	return nil
}

func (p *plan) compileAggregates(scope *expr.Scope, input value.Schema) (err error) {
	var items []expr.Item
	var places []int
	for place, it := range p.items {
		if !it.isAggregate {
			continue
		}
		if isPosition(it) {
			return mistake(it.flag, "%s is the same for every group; give a column by its name, not by its number", it.Text)
		}
		// Alone first, so that an error names the flag at fault.
		if _, err := expr.NewScope(input).Aggregates([]expr.Item{it.Item}); err != nil {
			return p.explain(it, err)
		}
		items, places = append(items, it.Item), append(places, place)
	}
	if p.aggregates, err = scope.Aggregates(items); err != nil {
		return blame("--aggregate", err)
	}
	for i, place := range places {
		p.schema[place] = p.aggregates.Schema[i]
	}
	return nil
}

// isPosition reports whether an item is a bare number, which SQL would take for a column's.
func isPosition(it item) bool { return it.Name == it.Text && strings.Trim(it.Text, "0123456789") == "" }

// explain says why an item cannot be compiled. One that is not a column may be a slip for one that is.
func (p *plan) explain(it item, err error) error {
	if it.flag != "--sort" && it.flag != "--partition-by" {
		return blame(it.flag, err)
	}
	var names []string
	for _, column := range p.items[:p.shown] {
		names = append(names, column.Name)
	}
	nearest := value.Nearest(value.UnquoteName(it.Text), names)
	switch {
	case nearest != "":
		return mistake(it.flag, "the result has no column %s; did you mean %s?", it.Text, value.QuoteName(nearest))
	case it.isAggregate:
		return mistake(it.flag, "groups are sorted by one of their columns (%s) or by an aggregate: %w", strings.Join(names, ", "), err)
	}
	return blame(it.flag, err)
}

// read fills in the fields of p.row, unless the input's row is not wanted. An error makes that a bad record.
func (p *plan) read(in value.Row) (wanted bool, err error) {
	if p.where != nil {
		if wanted, err = p.where.Holds(in); !wanted || err != nil {
			return false, mapreduce.Permanent(err)
		}
	}
	for i := range p.fields {
		f := &p.fields[i]
		v, err := f.Eval(in)
		if err == nil && f.namesPartition && v.Kind() == value.Text { // after a shuffle it would be too late to skip the row
			p.scratch, err = hive.AppendName(p.scratch[:0], p.schema[f.place].Name, v.Text())
		}
		if err != nil {
			return false, mapreduce.Permanent(err)
		}
		p.row[f.place] = v
	}
	return true, nil
}
