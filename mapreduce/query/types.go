package query

import (
	"cmp"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/internal/format/value"
	"github.com/gfskit/gfskit/mapreduce/query/internal/expr"
	"github.com/gfskit/gfskit/mapreduce/query/internal/source"
)

// follow gives each field that passes through to a column of the table that column's type, unless the user has
// named one. So it also adds the fields that this sample lacks. If all pass through, they get the table's order.
func (p *params) follow(table value.Schema) error {
	fixed := p.Format.sink().FixedScale()
	if fixed {
		p.Table = table
	}
	paths, err := p.passing(table)
	if err != nil {
		return err
	}
	input := p.Input
	for _, column := range table {
		path := paths[column.Name]
		if path == nil {
			continue
		}
		// A part of text only suggests its types. It does show that a code such as 123 is to stay a string.
		sampled, found := p.Input.Find(path)
		isCode := column.Type.Kind == value.Text && (sampled.Kind.IsNumber() || sampled.Kind == value.Bool)
		if !found || isCode || fixed && column.Type.Kind != value.Null {
			input = source.WithField(input, path, readAs(column.Type, sampled))
		}
	}
	p.retype(input)
	if p.takesAll() {
		rank := func(f value.Field) uint { return uint(table.Index(f.Name)) } // new columns come last
		slices.SortStableFunc(p.Input, func(a, b value.Field) int { return cmp.Compare(rank(a), rank(b)) })
	}
	return nil
}

// retype replaces the input's types, but for those that the user has named.
func (p *params) retype(input value.Schema) {
	for _, name := range p.Declared {
		path := p.Input.Path(name)
		named, _ := p.Input.Find(path)
		input = source.WithField(input, path, named)
	}
	p.Input = input
}

// passing returns the path of each field that is a column of the result, by the name of the column.
func (p *params) passing(table value.Schema) (map[string][]string, error) {
	l, err := p.layOut(table)
	if err != nil {
		return nil, err
	}
	paths := map[string][]string{}
	for _, it := range l.items[:l.shown] {
		if it.whole {
			paths[it.Name] = []string{it.Name}
			continue
		}
		// Without a schema any field is known. What is no field gives an error or no path.
		if e, err := expr.NewScope(nil).Compile(it.Text); err == nil && e.Path != nil {
			paths[it.Name] = e.Path
			if known := p.Input.Path(strings.Join(e.Path, ".")); known != nil {
				paths[it.Name] = known
			}
		}
	}
	return paths, nil
}

// merged returns the type for a field that has had one in earlier runs. It gains the fields that are new in the
// sample. Any other value that the old type cannot hold is a bad record, but for wider numbers if scales are not fixed.
func merged(old, sampled value.Type, fixed bool) value.Type {
	switch {
	case old.Kind == value.Null:
		return sampled
	case old.Kind == value.Struct && sampled.Kind == value.Struct:
		for _, f := range sampled.Fields {
			had, _ := value.Schema(old.Fields).Find([]string{f.Name})
			old.Fields = source.WithField(old.Fields, []string{f.Name}, merged(had, f.Type, fixed))
		}
	case old.Kind == value.List && sampled.Kind == value.List:
		old.Elem = new(merged(*old.Elem, *sampled.Elem, fixed))
	case !fixed && old.Kind.IsNumber() && sampled.Kind.IsNumber():
		return value.Unify(old, sampled)
	}
	return readAs(old, sampled)
}

// readAs gives a type the way in which the sample writes such values, as with the day first, which no output keeps.
func readAs(t, sampled value.Type) value.Type {
	isMoment := func(k value.Kind) bool { return k == value.Date || k == value.Time }
	if t.Kind.IsNumber() && sampled.Kind.IsNumber() || isMoment(t.Kind) && isMoment(sampled.Kind) {
		t.Written = cmp.Or(sampled.Written, t.Written)
	}
	return t
}

// widened gives a column the table's type if that holds its values, as when this run's sum has no fractions.
func widened(columns, table value.Schema) value.Schema {
	columns = slices.Clone(columns)
	for i, column := range columns {
		old, found := table.Find([]string{column.Name})
		both := value.Unify(old, column.Type)
		if found && (column.Type.Kind == value.Null || old.Kind.IsNumber() && both.Kind == old.Kind && both.Scale == old.Scale) {
			columns[i].Type = old
		}
	}
	return columns
}
