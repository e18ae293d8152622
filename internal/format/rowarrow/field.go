package rowarrow

import (
	"fmt"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/format/arrowdata"
	"github.com/gfskit/gfskit/internal/format/value"
)

// arrowField undoes [FieldOf], with types that Parquet has too. The field is nullable.
func arrowField(name string, t value.Type) arrow.Field {
	switch {
	case t.Kind == value.JSON, t.Kind == value.Struct && len(t.Fields) == 0: // Parquet has no empty struct, nor has DuckDB
		return arrowdata.JSONField(name)
	case t.Kind == value.Text && t.Stored == storedUUID:
		return arrowdata.UUIDField(name)
	}
	return arrow.Field{Name: name, Type: arrowType(t), Nullable: true}
}

func arrowFields(fields []value.Field) []arrow.Field {
	all := make([]arrow.Field, len(fields))
	for i, f := range fields {
		all[i] = arrowField(f.Name, f.Type)
	}
	return all
}

// arrowType passes over a Stored that is not of the type's kind.
func arrowType(t value.Type) arrow.DataType {
	switch t.Kind {
	case value.Struct:
		return arrow.StructOf(arrowFields(t.Fields)...)
	case value.List:
		if t.Stored != storedMap || len(t.Elem.Fields) != 2 {
			return arrow.ListOfField(arrowField("item", *t.Elem))
		}
		pair := arrowFields(t.Elem.Fields)
		return arrowdata.MapOf(pair[0], pair[1])
	case value.Time:
		return timestampType(t)
	case value.Decimal:
		return decimalType(t)
	case value.Text:
		unit, isClock := unitOf(t.Stored, "time")
		if isClock && unit <= arrow.Millisecond {
			return &arrow.Time32Type{Unit: unit}
		}
		if isClock {
			return &arrow.Time64Type{Unit: unit}
		}
	case value.Bytes:
		var width int
		if _, err := fmt.Sscanf(t.Stored, storedBinary, &width); err == nil {
			return &arrow.FixedSizeBinaryType{ByteWidth: width}
		}
	}
	for _, narrow := range narrowTypes {
		if TypeOf(narrow).Equal(t) {
			return narrow
		}
	}
	return widestTypes[t.Kind]
}

var (
	narrowTypes = []arrow.DataType{
		arrow.PrimitiveTypes.Int8, arrow.PrimitiveTypes.Int16, arrow.PrimitiveTypes.Int32,
		arrow.PrimitiveTypes.Uint8, arrow.PrimitiveTypes.Uint16, arrow.PrimitiveTypes.Uint32, arrow.PrimitiveTypes.Float32,
	}
	widestTypes = map[value.Kind]arrow.DataType{
		value.Null: arrow.Null, value.Bool: arrow.FixedWidthTypes.Boolean, value.Int: arrow.PrimitiveTypes.Int64, value.Float: arrow.PrimitiveTypes.Float64,
		value.Text: arrow.BinaryTypes.String, value.Bytes: arrow.BinaryTypes.Binary, value.Date: arrow.FixedWidthTypes.Date32,
	}
)

// timestampType prefers microseconds, which every reader knows, and which leave room for a later value with more digits.
func timestampType(t value.Type) arrow.DataType {
	if unit, ok := unitOf(t.Stored, "timestamp"); ok {
		_, zone, _ := strings.Cut(strings.TrimSuffix(t.Stored, "]"), ", tz=")
		return &arrow.TimestampType{Unit: unit, TimeZone: zone}
	}
	if t.Scale > digits(arrow.Microsecond) {
		return arrow.FixedWidthTypes.Timestamp_ns
	}
	return arrow.FixedWidthTypes.Timestamp_us
}

func decimalType(t value.Type) arrow.DataType {
	if unit, ok := unitOf(t.Stored, "duration"); ok {
		return &arrow.DurationType{Unit: unit}
	}
	if t.Equal(TypeOf(arrow.PrimitiveTypes.Uint64)) {
		return arrow.PrimitiveTypes.Uint64
	}
	var precision, scale int32
	if _, err := fmt.Sscanf(t.Stored, storedDecimal, &precision, &scale); err != nil || int(scale) != t.Scale {
		precision = value.MaxDigits
	}
	return &arrow.Decimal128Type{Precision: precision, Scale: int32(t.Scale)}
}
