package parquet

import (
	"fmt"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/schema"
)

type kind int

const (
	kindLeaf kind = iota
	kindStruct
	kindList
	kindMap // a list of structs of a key and a value
)

// levels say which of the entries of a column belong to a field above it.
type levels struct {
	rep    uint8 // an entry that repeats at this level or less starts a value,
	floor  uint8 // if it is defined to this level: no list around the field is null or empty
	parent uint8 // the definition level from which the field's parent is not null
	def    uint8 // and that from which the field itself is not
}

// within gives the levels of a required field of a struct.
func (l levels) within() levels { return levels{l.rep, l.floor, l.def, l.def} }

// element gives the levels of a required element of a list.
func (l levels) element() levels { return levels{l.rep + 1, l.def + 1, l.def + 1, l.def + 1} }

// A field is a part of a file's schema, as Arrow sees it: the several ways to store a list are one.
type field struct {
	arrow.Field
	levels
	kind     kind
	path     string // as a request names it
	children []*field
	refusal  string // why it cannot be read, which matters only if it is chosen

	// Of a leaf.
	stored *schema.PrimitiveNode
	index  int     // among the file's columns
	lists  []uint8 // the floor within each list around it, the outermost first
}

// A place is where in the schema a field lies.
type place struct {
	levels
	path    string
	lists   []uint8
	indexes map[schema.Node]int
}

func (p place) element() place {
	p.levels = p.levels.element()
	p.lists = append(p.lists[:len(p.lists):len(p.lists)], p.floor)
	return p
}

func rootField(s *schema.Schema) *field {
	indexes := map[schema.Node]int{}
	for i := range s.NumColumns() {
		indexes[s.Column(i).SchemaNode()] = i
	}
	return place{indexes: indexes}.structure(s.Root())
}

func (p place) field(n schema.Node) (f *field) {
	switch n.RepetitionType() {
	case parquet.Repetitions.Repeated: // a list with no annotation
		f = p.list(p.element().value(n))
	case parquet.Repetitions.Optional:
		p.def++
		f = p.value(n)
		f.Nullable = true
	default:
		f = p.value(n)
	}
	f.Name = n.Name()
	return f
}

// value disregards whether n is optional or repeated: the levels include that.
func (p place) value(n schema.Node) *field {
	group, isGroup := n.(*schema.GroupNode)
	if !isGroup {
		return p.leaf(n.(*schema.PrimitiveNode))
	}
	_, isList := group.LogicalType().(schema.ListLogicalType)
	_, isMap := group.LogicalType().(schema.MapLogicalType)
	if !isList && !isMap {
		return p.structure(group)
	}
	if group.NumFields() != 1 || group.Field(0).RepetitionType() != parquet.Repetitions.Repeated {
		return p.unreadable("is a list or map that does not have one repeated field")
	}
	repeated := group.Field(0)
	entry, isGroup := repeated.(*schema.GroupNode)
	switch {
	case isMap && isGroup && entry.NumFields() == 2:
		pair := p.element().structure(entry)
		f := p.list(pair)
		f.kind, f.Type = kindMap, arrow.MapOf(pair.children[0].Type, pair.children[1].Type)
		return f
	// In the older layouts, the repeated field is itself the element.
	case !isGroup || entry.NumFields() != 1 || entry.Name() == "array" || entry.Name() == n.Name()+"_tuple" ||
		entry.Field(0).RepetitionType() == parquet.Repetitions.Repeated:
		return p.list(p.element().value(repeated))
	}
	return p.list(p.element().field(entry.Field(0)))
}

func (p place) newField(kind kind, t arrow.DataType, children ...*field) *field {
	return &field{Field: arrow.Field{Type: t}, levels: p.levels, kind: kind, path: p.path, children: children}
}

// list has the type of arrow.ListOf, whatever the writer called its element.
func (p place) list(element *field) *field {
	return p.newField(kindList, arrow.ListOf(element.Type), element)
}

func (p place) structure(group *schema.GroupNode) *field {
	children := make([]*field, group.NumFields())
	if len(children) == 0 {
		return p.unreadable("is a struct with no fields")
	}
	for i := range children {
		inner := p
		inner.levels, inner.path = p.within(), joinPath(p.path, group.Field(i).Name())
		children[i] = inner.field(group.Field(i))
	}
	return p.newField(kindStruct, arrow.StructOf(arrowFields(children)...), children...)
}

func (p place) leaf(n *schema.PrimitiveNode) *field {
	t := arrowType(n)
	if t == nil {
		return p.unreadable(fmt.Sprintf("has the type %v", n.LogicalType()))
	}
	f := p.newField(kindLeaf, t)
	f.stored, f.index, f.lists = n, p.indexes[n], p.lists
	return f
}

func (p place) unreadable(why string) *field {
	f := p.newField(kindLeaf, arrow.Null)
	f.refusal = why
	return f
}

func (f *field) checkReadable() {
	if f.refusal != "" {
		refuse("the column %q of the Parquet file %s, which is not supported; name the others to read them", f.path, f.refusal)
	}
}

// onlyNulls reports whether the writer saw no value to tell it the type. It may stand for any.
func (f *field) onlyNulls() bool { return f.Type.ID() == arrow.NULL && f.refusal == "" }

func (f *field) firstLeaf() *field {
	for len(f.children) > 0 {
		f = f.children[0]
	}
	return f
}

func joinPath(path, name string) string {
	if path == "" {
		return name
	}
	return path + "." + name
}

func arrowFields(fields []*field) (all []arrow.Field) {
	for _, f := range fields {
		all = append(all, f.Field)
	}
	return all
}
