package arrowipc

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/endian"
	"github.com/apache/arrow/go/v15/arrow/ipc"
)

// The numbers in Arrow's Schema.fbs.
const (
	schemaEndianness, schemaFields, schemaMetadata     = 0, 1, 2
	fieldName, fieldNullable, fieldTypeKind, fieldType = 0, 1, 2, 3
	fieldDictionary, fieldChildren, fieldMetadata      = 4, 5, 6
	encodingID, encodingIndexType, encodingOrdered     = 0, 1, 2
	metadataKey, metadataValue                         = 0, 1
)

// A schema is the one that batches are given, and how their arrays are stored.
type schema struct {
	*arrow.Schema
	columns      []*column
	dictionaries map[int64]*column // the values of each, by its ID
	bigEndian    bool
	// unusual describes the first field that is converted or that shares a dictionary, if any.
	unusual string
}

// A column is a field, at any depth. Its type is the one that it is given, and its layout the one that is stored.
type column struct {
	arrow.Field
	layout     layout
	width      int64 // as for layoutOf
	children   []*column
	dictionary int64 // the ID, if it has one
}

// A schemaParser counts what it visits. Many pointers can lead to one place, so
// a few bytes can describe an endless or an exponential schema.
type schemaParser struct {
	schema
	entries, bytesLeft int
}

func parseSchema(t table) (s *schema, err error) {
	defer catch(&err)
	p := &schemaParser{bytesLeft: len(t.data)}
	p.dictionaries, p.bigEndian = map[int64]*column{}, t.number(schemaEndianness, 2) != 0
	metadata, err := p.metadata(t, schemaMetadata)
	if err == nil {
		p.columns, err = p.fields(t, schemaFields, 1)
	}
	if t.broken { // and so the cause of any other error
		return nil, errMetadata
	}
	if err != nil {
		return nil, err
	}
	p.Schema = arrow.NewSchemaWithEndian(fieldsOf(p.columns), &metadata, endian.LittleEndian)
	return &p.schema, checkFields(p.Fields())
}

func fieldsOf(columns []*column) []arrow.Field {
	fields := make([]arrow.Field, len(columns))
	for i, c := range columns {
		fields[i] = c.Field
	}
	return fields
}

var (
	errManyEntries = fmt.Errorf("the schema is over the limit of %d fields and metadata entries", maxEntries)
	errRepetitive  = errors.New("the schema describes more than it holds")
	errTooDeep     = fmt.Errorf("the schema is over the limit of %d levels", maxDepth)
)

// charge counts a field or a metadata entry, with the bytes that are copied for it.
func (p *schemaParser) charge(bytes int) error {
	p.entries++
	p.bytesLeft -= 8 + bytes // no entry is smaller than a pointer and an empty table
	switch {
	case p.entries > maxEntries:
		return errManyEntries
	case p.bytesLeft < 0:
		return errRepetitive
	}
	return nil
}

func (p *schemaParser) metadata(t table, slot int64) (arrow.Metadata, error) {
	var keys, values []string
	err := t.each(slot, func(entry table) error {
		key, value := entry.vector(metadataKey, 1), entry.vector(metadataValue, 1)
		keys, values = append(keys, string(key)), append(values, string(value))
		return p.charge(len(key) + len(value))
	})
	return arrow.NewMetadata(keys, values), err
}

func (p *schemaParser) fields(t table, slot int64, depth int) (columns []*column, err error) {
	err = t.each(slot, func(field table) error {
		c, err := p.field(field, depth)
		columns = append(columns, c)
		return err
	})
	return columns, err
}

func (p *schemaParser) field(t table, depth int) (c *column, err error) {
	if depth > maxDepth {
		return nil, errTooDeep
	}
	c = &column{Field: arrow.Field{Name: string(t.vector(fieldName, 1)), Nullable: t.flag(fieldNullable)}}
	kind, parameters := t.number(fieldTypeKind, 1), t.child(fieldType)
	if err := p.charge(len(c.Name) + parameterBytes(kind, parameters)); err != nil {
		return nil, err
	}
	if c.Metadata, err = p.metadata(t, fieldMetadata); err != nil {
		return nil, err
	}
	if c.children, err = p.fields(t, fieldChildren, depth+1); err != nil {
		return nil, err
	}
	err = c.setType(kind, parameters)
	if name, ok := converted[c.layout]; ok {
		p.unusual = cmp.Or(p.unusual, fmt.Sprintf("field %q has %s", c.Name, name))
	}
	if encoding := t.child(fieldDictionary); err == nil && !encoding.absent() {
		err = p.encode(c, encoding)
	}
	if err == nil {
		err = c.extend()
	}
	if err != nil {
		return nil, fmt.Errorf("field %q: %w", c.Name, err)
	}
	return c, nil
}

// encode makes c the indices into a dictionary of what it was.
func (p *schemaParser) encode(c *column, encoding table) (err error) {
	index := arrow.PrimitiveTypes.Int32
	if t := encoding.child(encodingIndexType); !t.absent() {
		if index, err = integerType(t); err != nil {
			return err
		}
	}
	values := *c
	values.Name = "dictionary"
	c.Type = &arrow.DictionaryType{IndexType: index, ValueType: values.Type, Ordered: encoding.flag(encodingOrdered)}
	c.layout, c.width = layoutOf(c.Type)
	c.children, c.dictionary = nil, encoding.number(encodingID, 8)
	first := p.dictionaries[c.dictionary]
	switch {
	case first == nil:
		p.dictionaries[c.dictionary] = &values
	case !arrow.TypeEqual(first.Type, values.Type):
		return errors.New("it shares a dictionary with a field of another type")
	default:
		p.unusual = cmp.Or(p.unusual, fmt.Sprintf("field %q shares a dictionary", c.Name))
	}
	return nil
}

// extend gives c the extension type that its metadata names, if the program has registered it.
func (c *column) extend() error {
	name, _ := c.Metadata.GetValue(ipc.ExtensionTypeKeyName)
	registered := arrow.GetExtensionType(name)
	if registered == nil {
		return nil
	}
	parameters, _ := c.Metadata.GetValue(ipc.ExtensionMetadataKeyName)
	extension, err := registered.Deserialize(c.Type, parameters)
	if err != nil {
		return err
	}
	if !arrow.TypeEqual(extension.StorageType(), c.Type) {
		return fmt.Errorf("it is not stored as the extension type %q needs", name)
	}
	var keys, values []string
	for i, key := range c.Metadata.Keys() {
		if key != ipc.ExtensionTypeKeyName && key != ipc.ExtensionMetadataKeyName {
			keys, values = append(keys, key), append(values, c.Metadata.Values()[i])
		}
	}
	c.Type, c.Metadata = extension, arrow.NewMetadata(keys, values)
	return nil
}
