package query

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/internal/format/rowtext"
	"github.com/gfskit/gfskit/internal/format/value"
	"github.com/gfskit/gfskit/internal/printable"
	"github.com/gfskit/gfskit/mapreduce/query/internal/expr"
)

// explain rewords why a record is bad where earlier runs make --schema alone the wrong advice.
func (p *params) explain(c *plan, err error) error {
	m, ok := rowtext.MisfitIn(err)
	old, _ := p.Totals.Find(m.WiderPath)
	switch {
	case ok && p.Adds:
		return cmp.Or(p.explainForTable(c, m), err)
	case ok && !continuesState(old, m.Wider, c.groupsBy(m.WiderPath)):
		return fmt.Errorf("the column %.200q has %s, but the totals so far have read it as %.100v; put such records aside with --bad-records, or start again: give %s --overwrite",
			strings.Join(m.Path, "."), m.Text, old, m.Schema)
	}
	return err
}

// explainForTable returns nil if it has nothing to add.
func (p *params) explainForTable(c *plan, m rowtext.Misfit) error {
	name := strings.Join(m.Path, ".")
	if p.Format.sink().FixedScale() {
		m.Wider = forLater(m.Wider, m.Wider, true)
	}
	schema := "--schema " + rowtext.ShellWord(value.QuotePath(m.WiderPath)+"="+m.Wider.String())
	switch isColumn := m.Unknown && len(m.Path) == 1; {
	case isColumn && p.hasHeader():
		return fmt.Errorf("the table's header has no column %.200q; to leave it out, give --columns %s", name, rowtext.ShellWord(c.listColumns()))
	case isColumn && p.isHiddenByKey(name):
		return p.errHiddenByKey(name)
	}
	for _, f := range c.fields {
		if f.place >= c.shown || f.Path == nil || !isWithin(m.WiderPath, f.Path) {
			continue
		}
		it := c.items[f.place]
		old, _ := p.Table.Find(append([]string{it.Name}, m.WiderPath[len(f.Path):]...))
		if p.Format.sink().FixedScale() && !holds(old, m.Wider) {
			return fmt.Errorf("the column %.200q has %s, which does not fit %.100v, its type in the table for good; put such records aside with --bad-records, or go on in a new column: give %s %s",
				name, m.Text, old, schema, p.otherColumn(it))
		}
	}
	if m.Unknown {
		return fmt.Errorf("the field %.200q is new, and this run has not added it; give %s", name, schema)
	}
	return nil
}

func (it item) String() string {
	if it.whole || it.Name == it.Text {
		return it.Text
	}
	return value.QuoteName(it.Name) + "=" + it.Text
}

// listColumns spells out those of the result.
func (l *layout) listColumns() string {
	var texts []string
	for _, it := range l.items[:l.shown] {
		texts = append(texts, it.String())
	}
	return strings.Join(texts, ",")
}

// otherColumn returns the flag with which an item's values go to a column that the table does not have.
func (p *params) otherColumn(it item) string {
	renamed := item{Item: it.Item}
	for n := 2; p.Table.Index(renamed.Name) >= 0 || p.Input.Index(renamed.Name) >= 0; n++ {
		renamed.Name = fmt.Sprintf("%s_%d", it.Name, n)
	}
	list := map[string]string{"--columns": p.columns(), "--group-by": p.GroupBy, "--aggregate": p.Aggregate}[it.flag]
	items, _ := expr.ParseList(list) // it has been laid out
	var texts []string
	for _, other := range items {
		if other.Name != it.Name {
			texts = append(texts, item{Item: other}.String())
		}
	}
	if p.takesAll() && p.Input.Index(it.Name) >= 0 { // which would otherwise still fill the old column
		texts = append(texts, value.QuoteName(it.Name)+"=null")
	}
	return it.flag + " " + rowtext.ShellWord(strings.Join(append(texts, renamed.String()), ","))
}

func (s Select) errHiddenByKey(name string) error {
	columns := s.columns() + "," + value.QuoteName("own_"+name) + "=" + value.QuoteName(name)
	return fmt.Errorf("readers would take the field %q for the key of the partitions; to keep it under another name, give --columns %s", name, rowtext.ShellWord(columns))
}

// maxTold bounds the columns that a warning lists.
const maxTold = 30

// tellOfColumns says which types a run that has written rows has fixed.
func (p *params) tellOfColumns(w io.Writer, written value.Schema) {
	added := newFields(nil, structOf(p.Table), structOf(written))
	if !p.Adds || !p.Format.sink().FixedScale() || len(added) == 0 {
		return
	}
	if more := len(added) - maxTold; more > 0 {
		added = append(added[:maxTold], fmt.Sprintf("and %d more", more))
	}
	list := printable.Line(strings.Join(added, ", "))
	if p.Table == nil {
		fmt.Fprintf(w, "note: the table's columns now have these types for good: %s; to choose others, start again with --overwrite and --schema\n", list)
	} else {
		fmt.Fprintf(w, "warning: the table has gained %s; its older parts lack that, so other tools must unite the parts' columns, as DuckDB does with union_by_name=true\n", list)
	}
}

// newFields lists, as --schema takes them, the fields that a type has gained.
func newFields(path []string, old, now value.Type) (fields []string) {
	switch {
	case old.Kind == value.Struct:
		for _, f := range now.Fields {
			fields = append(fields, newFields(append(slices.Clip(path), f.Name), memberOf(old, f.Name), f.Type)...)
		}
	case !old.Equal(now):
		fields = append(fields, fmt.Sprintf("%s=%.200v", value.QuotePath(path), now))
	}
	return fields
}
