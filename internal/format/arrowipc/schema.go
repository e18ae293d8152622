package arrowipc

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/ipc"
)

// The numbers in Arrow's Schema.fbs.
const (
	schemaEndianness, schemaFields, schemaMetadata = 0, 1, 2
	fieldName, fieldTypeKind, fieldType            = 0, 2, 3
	fieldDictionary, fieldChildren, fieldMetadata  = 4, 5, 6
	metadataKey, metadataValue                     = 0, 1
	typeTimestamp, timestampZone                   = 10, 1
	typeUnion, unionCodes                          = 14, 1
)

// readSchema also returns the IDs of the dictionaries, parents before children.
func readSchema(m message) (*arrow.Schema, []int64, error) {
	if m.kind != kindSchema || len(m.body) > 0 {
		return nil, nil, errShape
	}
	if m.header.number(schemaEndianness, 2) != 0 {
		return nil, nil, errors.New("it is big-endian")
	}
	a := audit{bytesLeft: len(m.framed)}
	if err := a.members(m.header, schemaFields, schemaMetadata, 1); err != nil {
		return nil, nil, err
	}
	if m.header.broken {
		return nil, nil, errMetadata
	}
	r, err := ipc.NewReader(bytes.NewReader(m.framed))
	if err != nil {
		return nil, nil, err
	}
	defer r.Release()
	return r.Schema(), a.dictionaries, checkFields(r.Schema().Fields())
}

// audit visits all that Arrow will allocate for when it parses a schema. Many
// pointers can lead to one place, so it counts visits as well as checking bounds.
type audit struct {
	entries, bytesLeft int
	dictionaries       []int64
}

func (a *audit) charge(bytes int) error {
	if a.entries++; a.entries > maxEntries {
		return fmt.Errorf("the schema is over the limit of %d fields and metadata entries", maxEntries)
	}
	// No entry is smaller than a pointer and an empty table.
	if a.bytesLeft -= 8 + bytes; a.bytesLeft < 0 {
		return errors.New("the schema describes more than it holds")
	}
	return nil
}

// members visits the metadata and the fields of a schema or a field.
func (a *audit) members(t table, fields, metadata int64, depth int) error {
	err := t.each(metadata, func(entry table) error {
		return a.charge(len(entry.vector(metadataKey, 1)) + len(entry.vector(metadataValue, 1)))
	})
	if err != nil {
		return err
	}
	return t.each(fields, func(field table) error { return a.field(field, depth) })
}

func (a *audit) field(field table, depth int) error {
	if depth > maxDepth {
		return fmt.Errorf("the schema is over the limit of %d levels", maxDepth)
	}
	size := len(field.vector(fieldName, 1))
	switch field.number(fieldTypeKind, 1) {
	case typeTimestamp:
		size += len(field.child(fieldType).vector(timestampZone, 1))
	case typeUnion:
		size += len(field.child(fieldType).vector(unionCodes, 4))
	}
	if err := a.charge(size); err != nil {
		return err
	}
	if encoding := field.child(fieldDictionary); !encoding.absent() {
		a.dictionaries = append(a.dictionaries, encoding.number(dictionaryID, 8))
	}
	return a.members(field, fieldChildren, fieldMetadata, depth+1)
}
