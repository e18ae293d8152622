package arrowdata

import "github.com/apache/arrow/go/v15/arrow"

// A field's metadata can name an extension type. These two are Arrow's own, and came after v15.
const (
	nameKey, parametersKey = "ARROW:extension:name", "ARROW:extension:metadata"
	uuidName, jsonName     = "arrow.uuid", "arrow.json"
)

// UUIDField returns a field of 16 bytes that is marked as a UUID.
func UUIDField(name string) arrow.Field {
	return extended(name, &arrow.FixedSizeBinaryType{ByteWidth: UUIDBytes}, uuidName)
}

// JSONField returns a field of strings that are marked as JSON.
func JSONField(name string) arrow.Field { return extended(name, arrow.BinaryTypes.String, jsonName) }

func extended(name string, storage arrow.DataType, extension string) arrow.Field {
	metadata := arrow.NewMetadata([]string{nameKey, parametersKey}, []string{extension, ""})
	return arrow.Field{Name: name, Type: storage, Nullable: true, Metadata: metadata}
}

// IsUUID reports whether a field is like those of [UUIDField].
func IsUUID(f arrow.Field) bool {
	name, _ := f.Metadata.GetValue(nameKey)
	binary, ok := f.Type.(*arrow.FixedSizeBinaryType)
	return name == uuidName && ok && binary.ByteWidth == UUIDBytes
}

// IsJSON reports whether a field is like those of [JSONField].
func IsJSON(f arrow.Field) bool {
	name, _ := f.Metadata.GetValue(nameKey)
	return name == jsonName && (f.Type.ID() == arrow.STRING || f.Type.ID() == arrow.LARGE_STRING)
}

// MapOf returns the type of a map whose keys and items keep their marks.
func MapOf(key, item arrow.Field) *arrow.MapType {
	return arrow.MapOfWithMetadata(key.Type, key.Metadata, item.Type, item.Metadata)
}
