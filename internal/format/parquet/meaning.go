package parquet

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"slices"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/parquet/schema"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/format/arrowdata"
	"github.com/gfskit/gfskit/internal/format/arrowipc"
)

// The types in a batch do not tell all: a duration comes as an int64, and a UUID as 16 bytes.
// A field's meaning is the type that does. Its values lie in memory in the same way.

// Parquet has no type for durations. Arrow's writers store them as plain int64, and
// tell their units only in a schema of Arrow's: an IPC message, in base64, under this key.
const arrowSchemaKey = "ARROW:schema"

// arrowSchemaEntry returns a KeyValue for a file's metadata.
func arrowSchemaEntry(of *arrow.Schema) thriftStruct {
	var stream bytes.Buffer
	if err := ipc.NewWriter(&stream, ipc.WithSchema(arrow.NewSchema(of.Fields(), nil))).Close(); err != nil {
		refuse("cannot write Parquet: %w", err)
	}
	return thriftStruct{{1, arrowSchemaKey}, {2, base64.StdEncoding.EncodeToString(stream.Bytes())}}
}

// readDurations notes the fields that the Arrow schema in the file's metadata calls durations.
func (f *File) readDurations() error {
	if f.durations != nil {
		return nil
	}
	durations := map[*field]arrow.DataType{}
	for _, entry := range f.footer.GetKeyValueMetadata() {
		if entry.Key != arrowSchemaKey {
			continue
		}
		var written *arrow.Schema
		stream, err := base64.StdEncoding.DecodeString(entry.GetValue())
		if err == nil {
			written, err = arrowipc.DecodeSchema(stream)
		}
		if err != nil {
			return fault.Errorf(fault.Invalid, "the Arrow schema in the Parquet file, which has the units of its durations, cannot be read (%v); read them as integers", err)
		}
		findDurations(durations, f.root, written.Fields())
	}
	f.durations = durations
	return nil
}

// findDurations pairs the fields of a struct by name, and those of a list or a map by their places.
func findDurations(found map[*field]arrow.DataType, of *field, written []arrow.Field) {
	byName := map[string]arrow.DataType{}
	for _, w := range slices.Backward(written) {
		byName[w.Name] = w.Type
	}
	for _, child := range of.children {
		findDuration(found, child, byName[child.Name])
	}
}

func findDuration(found map[*field]arrow.DataType, f *field, written arrow.DataType) {
	switch written := written.(type) {
	case *arrow.DictionaryType:
		findDuration(found, f, written.ValueType)
	case *arrow.DurationType:
		if f.Type.ID() == arrow.INT64 {
			found[f] = written
		}
	case *arrow.StructType:
		if f.kind == kindStruct {
			findDurations(found, f, written.Fields())
		}
	case *arrow.MapType:
		if f.kind == kindMap {
			findDuration(found, f.children[0].children[0], written.KeyType())
			findDuration(found, f.children[0].children[1], written.ItemType())
		}
	case arrow.ListLikeType:
		if f.kind == kindList {
			findDuration(found, f.children[0], written.Elem())
		}
	}
}

// meaning knows of durations only after readDurations.
func (f *File) meaning(leaf *field) arrow.DataType {
	if leaf.stored != nil {
		if _, ok := leaf.stored.LogicalType().(schema.UUIDLogicalType); ok {
			return arrowdata.UUID
		}
	}
	return cmp.Or(f.durations[leaf], leaf.Type)
}

// Meanings returns the schema of a file, or of a batch whose columns were given no types, with the
// type [arrowdata.UUID] for UUIDs, and with JSON marked as in [arrowdata.JSONField].
// If withDurations is set, durations have their types too.
func (f *File) Meanings(of *arrow.Schema, withDurations bool) (*arrow.Schema, error) {
	if withDurations {
		if err := f.readDurations(); err != nil {
			return nil, err
		}
	}
	return arrow.NewSchema(f.markFields(of.Fields(), f.root), nil), nil
}

func (f *File) markFields(fields []arrow.Field, of *field) []arrow.Field {
	byName := map[string]*field{}
	for _, child := range slices.Backward(of.children) {
		byName[child.Name] = child
	}
	for i, each := range fields {
		if stored := byName[each.Name]; stored != nil {
			fields[i] = f.markField(each, stored)
		}
	}
	return fields
}

func (f *File) markField(field arrow.Field, stored *field) arrow.Field {
	field.Type = f.mark(field.Type, stored)
	if stored.stored != nil && stored.stored.LogicalType().Equals(schema.JSONLogicalType{}) {
		field.Metadata = arrowdata.JSONField("").Metadata
	}
	return field
}

func (f *File) mark(t arrow.DataType, stored *field) arrow.DataType {
	if t.ID() != stored.Type.ID() {
		return t
	}
	switch t := t.(type) {
	case *arrow.StructType:
		return arrow.StructOf(f.markFields(t.Fields(), stored)...)
	case *arrow.MapType:
		pair := stored.children[0].children
		return arrowdata.MapOf(f.markField(t.KeyField(), pair[0]), f.markField(t.ItemField(), pair[1]))
	case *arrow.ListType:
		return arrow.ListOfField(f.markField(arrow.Field{Name: "item", Type: t.Elem(), Nullable: true}, stored.children[0]))
	}
	return f.meaning(stored)
}

// convertedType is the type from which a leaf's values are converted to a wanted one.
func (r *reader) convertedType(leaf *field, want arrow.DataType) arrow.DataType {
	if want.ID() == arrow.DURATION && leaf.Type.ID() == arrow.INT64 {
		if err := r.readDurations(); err != nil {
			panic(failure{err})
		}
		return r.meaning(leaf)
	}
	if isText(want) && r.meaning(leaf) == arrowdata.UUID {
		return arrowdata.UUID
	}
	return leaf.Type
}

// comparedType is the type that a leaf's values have in a condition. A duration is one unless
// the caller has asked for a number, since the same count means something else in the next file.
func (r *reader) comparedType(leaf *field, given []any, view arrowdata.View) arrow.DataType {
	switch {
	case leaf.Type.ID() != arrow.INT64:
		return r.meaning(leaf)
	case view.Type != nil:
		return r.convertedType(leaf, view.Type)
	}
	// A schema that cannot be read must not stop a condition on plain integers.
	err := r.readDurations()
	if err != nil && slices.ContainsFunc(given, func(value any) bool { _, ok := value.(time.Duration); return ok }) {
		panic(failure{err})
	}
	return r.meaning(leaf)
}
