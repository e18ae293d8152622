package parquet

import (
	"slices"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/format/arrowdata"
)

// A wish is a column of the request, and the part of its name below the field at hand.
type wish struct {
	Column
	rest    string
	reached bool // the field at hand is the one named
}

func (w wish) typed() bool { return w.Type != nil }

// A choice is a field of a struct, and what is wanted of it. The field is nil if the file lacks it.
type choice struct {
	name   string
	field  *field
	wishes []wish
}

// choose returns the nodes of the request's columns, or of all.
func (r *reader) choose() (nodes []*node) {
	var wishes []wish
	for _, c := range r.request.Columns {
		if c.Optional && c.Type == nil {
			refuse("the optional column %q needs a type, for the files that lack it", c.Name)
		}
		wishes = append(wishes, wish{Column: c, rest: c.Name})
	}
	return r.children(r.root, wishes)
}

// child finds the field that a name starts with, and takes it off the name, which may have dots of its own.
func (f *field) child(w wish) (*field, wish) {
	for _, child := range f.children {
		if child.Name == w.rest {
			return child, wish{Column: w.Column, reached: true}
		}
	}
	for _, child := range f.children {
		if rest, ok := strings.CutPrefix(w.rest, child.Name+"."); ok {
			return child, wish{Column: w.Column, rest: rest}
		}
	}
	return nil, w
}

// choices gathers the wishes by the field of a struct that they lead into, in their order.
func (r *reader) choices(of *field, wishes []wish) (chosen []choice) {
	for _, w := range wishes {
		var c choice
		c.field, w = of.child(w)
		switch {
		case c.field != nil:
			c.name = c.field.Name
		case of == r.root && r.partition(w.Column) != nil:
			c.name, w.reached = w.Name, true
		case w.Optional:
			var deeper bool
			c.name, w.rest, deeper = strings.Cut(w.rest, ".")
			w.reached = !deeper
		default:
			refuseMissing(w.Name, of)
		}
		at := slices.IndexFunc(chosen, func(other choice) bool { return other.name == c.name })
		if at < 0 {
			at, chosen = len(chosen), append(chosen, c)
		}
		chosen[at].wishes = append(chosen[at].wishes, w)
	}
	return chosen
}

func refuseMissing(name string, of *field) {
	refuse("the Parquet file has no column %q; it has %s", name, arrowdata.ListNames(of.path, arrowFields(of.children)))
}

// children returns what is wished of a struct's fields. No wishes means all.
func (r *reader) children(of *field, wishes []wish) (nodes []*node) {
	if wishes == nil {
		for _, child := range of.children {
			nodes = append(nodes, r.pick(child, nil))
		}
	}
	for _, c := range r.choices(of, wishes) {
		if c.field != nil {
			nodes = append(nodes, r.pick(c.field, c.wishes))
		} else {
			nodes = append(nodes, r.lacking(c.name, c.wishes))
		}
	}
	return nodes
}

// whole returns the wish for all of the field at hand, if there is one.
func whole(wishes []wish) (wish, bool) {
	i := slices.IndexFunc(wishes, func(w wish) bool { return w.reached })
	if i < 0 {
		return wish{}, false
	}
	if len(wishes) > 1 && slices.ContainsFunc(wishes, wish.typed) {
		refuse("the column %q is asked for twice, in whole or in part, and with a type", wishes[i].Name)
	}
	return wishes[i], true
}

// pick returns what is wished of a field. Whatever leads to a wish with a type is
// nullable, since the next file may have it so, or lack it.
func (r *reader) pick(f *field, wishes []wish) *node {
	f.checkReadable()
	if w, ok := whole(wishes); ok {
		if w.typed() {
			return r.as(f, arrow.Field{Name: f.Name, Type: w.Type, Nullable: true}, w.Optional)
		}
		wishes = nil
	}
	n := &node{Field: f.Field, stored: f}
	n.Nullable = f.Nullable || slices.ContainsFunc(wishes, wish.typed)
	switch {
	case f.kind == kindStruct:
		n.children = r.children(f, wishes)
		n.Type = arrow.StructOf(fieldsOf(n.children)...)
	case f.kind == kindList:
		n.children = []*node{r.pick(f.children[0], wishes)}
		n.Type = arrow.ListOf(n.children[0].Type)
	case wishes == nil:
		return r.as(f, f.Field, false)
	case f.kind == kindMap:
		refuse("the column %q is inside the map %q, which can only be read whole", wishes[0].Name, f.Name)
	case f.onlyNulls() && !slices.ContainsFunc(wishes, func(w wish) bool { return !w.typed() }):
		return r.lacking(f.Name, optional(wishes))
	default:
		refuse("the Parquet file has no column %q, since %q has no fields", wishes[0].Name, f.Name)
	}
	return r.attach(n)
}

func optional(wishes []wish) []wish {
	wishes = slices.Clone(wishes)
	for i := range wishes {
		wishes[i].Optional = true
	}
	return wishes
}

// lacking returns the node of a field that the file lacks: a directory's value, or nulls.
func (r *reader) lacking(name string, wishes []wish) *node {
	n := &node{Field: arrow.Field{Name: name, Nullable: true}}
	w, ok := whole(wishes)
	if !ok {
		n.Type = arrow.StructOf(fieldsOf(r.children(&field{}, wishes))...)
		return n
	}
	n.Type = w.Type
	if name == w.Name {
		n.constant = r.partition(w.Column)
	}
	if n.constant != nil {
		n.Type = n.constant.of
	}
	return n
}

// as returns a node that gives a field the wanted name and type.
func (r *reader) as(f *field, want arrow.Field, optional bool) *node {
	f.checkReadable()
	if f.onlyNulls() && want.Nullable && want.Type.ID() != arrow.NULL {
		return &node{Field: want}
	}
	n := &node{Field: want, stored: f}
	switch id := want.Type.ID(); {
	case f.kind == kindStruct && id == arrow.STRUCT:
		n.children = r.fieldsAs(f, want.Type.(*arrow.StructType), optional)
	case f.kind == kindList && id == arrow.LIST:
		n.children = []*node{r.as(f.children[0], want.Type.(*arrow.ListType).ElemField(), optional)}
	case f.kind == kindMap && id == arrow.MAP:
		t, pair := want.Type.(*arrow.MapType), f.children[0]
		key, item := r.as(pair.children[0], t.KeyField(), optional), r.as(pair.children[1], t.ItemField(), optional)
		n.children = []*node{r.attach(&node{Field: t.ElemField(), stored: pair, children: []*node{key, item}})}
	case !arrow.TypeEqual(f.Type, want.Type):
		n.widen = newWidener(f, r.convertedType(f, want.Type), want.Type)
	}
	return r.attach(n)
}

func (r *reader) fieldsAs(f *field, t *arrow.StructType, optional bool) (nodes []*node) {
	taken := map[*field]bool{} // names may repeat, and a column feeds only one node
	for _, want := range t.Fields() {
		i := slices.IndexFunc(f.children, func(child *field) bool { return child.Name == want.Name && !taken[child] })
		switch {
		case i >= 0:
			taken[f.children[i]] = true
			nodes = append(nodes, r.as(f.children[i], want, optional))
		case optional && want.Nullable:
			nodes = append(nodes, &node{Field: want})
		default:
			refuseMissing(joinPath(f.path, want.Name), f)
		}
	}
	return nodes
}

// attach gives a node the column whose levels tell its shape: one that is read anyway, if possible.
func (r *reader) attach(n *node) *node {
	for _, child := range n.children {
		if child.column != nil {
			n.column = child.column
			return n
		}
	}
	n.column = r.column(n.stored.firstLeaf())
	return n
}

func fieldsOf(nodes []*node) (fields []arrow.Field) {
	for _, n := range nodes {
		fields = append(fields, n.Field)
	}
	return fields
}
