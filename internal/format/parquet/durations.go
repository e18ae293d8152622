package parquet

import (
	"bytes"
	"encoding/base64"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/ipc"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/format/arrowipc"
)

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

// Durations tells which of a file's columns are durations. The zero value knows of none.
type Durations struct{ written []arrow.Field }

// Durations parses the Arrow schema in the file's metadata, if there is one.
func (f *File) Durations() (Durations, error) {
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
			return Durations{}, fault.Errorf(fault.Invalid, "the Arrow schema in the Parquet file, which has the units of its durations, cannot be read (%v); read them as integers", err)
		}
		return Durations{written.Fields()}, nil
	}
	return Durations{}, nil
}

// Mark gives the type duration to those columns of a batch's schema. Their values lie in memory as before.
func (d Durations) Mark(schema *arrow.Schema) *arrow.Schema {
	return arrow.NewSchema(markFields(schema.Fields(), d.written), nil)
}

func markFields(fields, written []arrow.Field) []arrow.Field {
	for i, f := range fields {
		if at := slices.IndexFunc(written, func(w arrow.Field) bool { return w.Name == f.Name }); at >= 0 {
			fields[i].Type = markType(f.Type, written[at].Type)
		}
	}
	return fields
}

func markType(t, written arrow.DataType) arrow.DataType {
	if dictionary, ok := written.(*arrow.DictionaryType); ok {
		written = dictionary.ValueType
	}
	switch t := t.(type) {
	case *arrow.Int64Type:
		if written.ID() == arrow.DURATION {
			return written
		}
	case *arrow.StructType:
		if written, ok := written.(*arrow.StructType); ok {
			return arrow.StructOf(markFields(t.Fields(), written.Fields())...)
		}
	case *arrow.MapType:
		if written, ok := written.(*arrow.MapType); ok {
			return arrow.MapOf(markType(t.KeyType(), written.KeyType()), markType(t.ItemType(), written.ItemType()))
		}
	case *arrow.ListType:
		if written, ok := written.(arrow.ListLikeType); ok {
			return arrow.ListOf(markType(t.Elem(), written.Elem()))
		}
	}
	return t
}
