package parquet

import (
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/schema"
)

// A wish is a column's name as the job gave it, and the part of that below the field at hand.
type wish struct{ name, rest string }

// A choice is a field, and what is wanted of it. No wishes means all.
type choice struct {
	field  schema.Node
	wishes []wish
	whole  bool
}

// choose returns the nodes of the named columns, or of all.
func (r *reader) choose(file string, columns []Column) (nodes []*node) {
	var wishes []wish
	for _, c := range columns {
		wishes = append(wishes, wish{c.Name, c.Name})
	}
	root := r.footer.Schema.Root()
	for _, c := range choices(root, wishes) {
		if c.field != nil {
			nodes = append(nodes, r.field(c.field, c.wishes, 0, 0))
		} else if value, ok := partitionValue(file, c.wishes[0].name); ok {
			field := arrow.Field{Name: c.wishes[0].name, Type: arrow.BinaryTypes.String, Nullable: true}
			nodes = append(nodes, &node{Field: field, reader: r, kind: kindConstant, constant: value})
		} else {
			refuseMissing(c.wishes[0], root)
		}
	}
	return nodes
}

// choices are in the order of the wishes. One that no field meets gets a choice with none.
func choices(group *schema.GroupNode, wishes []wish) (chosen []choice) {
	all := make([]choice, group.NumFields())
	for i := range all {
		all[i].field = group.Field(i)
	}
	if wishes == nil {
		return all
	}
	for _, w := range wishes {
		// A name may have dots of its own.
		i := slices.IndexFunc(all, func(c choice) bool { return c.field.Name() == w.rest })
		whole := i >= 0
		if !whole {
			i = slices.IndexFunc(all, func(c choice) bool { return strings.HasPrefix(w.rest, c.field.Name()+".") })
		}
		if i < 0 {
			chosen = append(chosen, choice{wishes: []wish{w}})
			continue
		}
		at := slices.IndexFunc(chosen, func(c choice) bool { return c.field == all[i].field })
		if at < 0 {
			at, chosen = len(chosen), append(chosen, all[i])
		}
		if c := &chosen[at]; whole || c.whole {
			c.whole, c.wishes = true, nil
		} else {
			c.wishes = append(c.wishes, wish{w.name, w.rest[len(c.field.Name())+1:]})
		}
	}
	return chosen
}

func refuseMissing(w wish, group *schema.GroupNode) {
	const most = 20
	var names []string
	for i := range min(group.NumFields(), most) {
		names = append(names, strings.TrimSuffix(w.name, w.rest)+group.Field(i).Name())
	}
	if group.NumFields() > most {
		names = append(names, "...")
	}
	refuse("the Parquet file has no column %q; it has %.600s", w.name, strings.Join(names, ", "))
}

// partitionValue finds the innermost directory called key=value, as Hive and Spark name them.
func partitionValue(file, key string) (value *string, ok bool) {
	for _, dir := range slices.Backward(strings.Split(path.Dir(file), "/")) {
		if text, ok := strings.CutPrefix(dir, key+"="); ok {
			if text == "__HIVE_DEFAULT_PARTITION__" {
				return nil, true
			}
			if plain, err := url.PathUnescape(text); err == nil {
				text = plain
			}
			return &text, true
		}
	}
	return nil, false
}

// field takes the levels of its parent.
func (r *reader) field(f schema.Node, wishes []wish, rep, def int) (n *node) {
	switch f.RepetitionType() {
	case parquet.Repetitions.Repeated: // a list with no annotation
		n = r.list(r.value(f, wishes, rep+1, def+1), rep, def)
	case parquet.Repetitions.Optional:
		n = r.value(f, wishes, rep, def+1)
		n.Nullable = true
	default:
		n = r.value(f, wishes, rep, def)
	}
	n.Name = f.Name()
	return n
}

// value disregards whether f is optional or repeated: the levels include that.
func (r *reader) value(f schema.Node, wishes []wish, rep, def int) *node {
	group, isGroup := f.(*schema.GroupNode)
	if !isGroup {
		if wishes != nil {
			refuse("the Parquet file has no column %q, since %q has no fields", wishes[0].name, f.Name())
		}
		return r.leaf(f.(*schema.PrimitiveNode), def)
	}
	_, isList := group.LogicalType().(schema.ListLogicalType)
	_, isMap := group.LogicalType().(schema.MapLogicalType)
	if !isList && !isMap {
		return r.structure(group, wishes, rep, def)
	}
	if group.NumFields() != 1 || group.Field(0).RepetitionType() != parquet.Repetitions.Repeated {
		damaged("the list or map %q does not have one repeated field", f.Name())
	}
	repeated := group.Field(0)
	entry, isGroup := repeated.(*schema.GroupNode)
	switch {
	case isMap && isGroup && entry.NumFields() == 2:
		if wishes != nil {
			refuse("the column %q is inside the map %q, which can only be read whole", wishes[0].name, f.Name())
		}
		pair := r.structure(entry, nil, rep+1, def+1)
		n := r.list(pair, rep, def)
		asMap := arrow.MapOf(pair.children[0].Type, pair.children[1].Type)
		n.Type, pair.Type = asMap, asMap.Elem()
		return n
	// In the older layouts, the repeated field is itself the element.
	case !isGroup || entry.NumFields() != 1 || entry.Name() == "array" || entry.Name() == f.Name()+"_tuple" ||
		entry.Field(0).RepetitionType() == parquet.Repetitions.Repeated:
		return r.list(r.value(repeated, wishes, rep+1, def+1), rep, def)
	}
	return r.list(r.field(entry.Field(0), wishes, rep+1, def+1), rep, def)
}

// list has the type of arrow.ListOf, whatever the writer called its element.
func (r *reader) list(element *node, rep, def int) *node {
	return &node{
		Field: arrow.Field{Type: arrow.ListOf(element.Type)}, reader: r, kind: kindList,
		children: []*node{element}, columns: element.columns, rep: rep + 1, def: def,
	}
}

func (r *reader) structure(group *schema.GroupNode, wishes []wish, rep, def int) *node {
	n := &node{reader: r, kind: kindStruct, def: def}
	for _, c := range choices(group, wishes) {
		if c.field == nil {
			refuseMissing(c.wishes[0], group)
		}
		child := r.field(c.field, c.wishes, rep, def)
		n.children, n.columns = append(n.children, child), append(n.columns, child.columns...)
	}
	n.Type = arrow.StructOf(fieldsOf(n.children)...)
	return n
}

func fieldsOf(nodes []*node) (fields []arrow.Field) {
	for _, n := range nodes {
		fields = append(fields, n.Field)
	}
	return fields
}
