package parquet

import (
	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/schema"
)

var units = map[schema.TimeUnitType]arrow.TimeUnit{
	schema.TimeUnitMillis: arrow.Millisecond, schema.TimeUnitMicros: arrow.Microsecond, schema.TimeUnitNanos: arrow.Nanosecond,
}

type integer struct {
	bits   int8
	signed bool
}

var integers = map[integer]arrow.DataType{
	{8, true}: arrow.PrimitiveTypes.Int8, {8, false}: arrow.PrimitiveTypes.Uint8,
	{16, true}: arrow.PrimitiveTypes.Int16, {16, false}: arrow.PrimitiveTypes.Uint16,
	{32, true}: arrow.PrimitiveTypes.Int32, {32, false}: arrow.PrimitiveTypes.Uint32,
	{64, true}: arrow.PrimitiveTypes.Int64, {64, false}: arrow.PrimitiveTypes.Uint64,
}

// arrowType relies on Arrow's check that an annotation fits its physical type.
func arrowType(f *schema.PrimitiveNode) arrow.DataType {
	switch t := f.LogicalType().(type) {
	case schema.StringLogicalType, schema.EnumLogicalType, schema.JSONLogicalType:
		return arrow.BinaryTypes.String
	case schema.NullLogicalType:
		return arrow.Null
	case schema.DateLogicalType:
		return arrow.FixedWidthTypes.Date32
	case schema.Float16LogicalType:
		return arrow.FixedWidthTypes.Float16
	case *schema.IntLogicalType:
		return integers[integer{t.BitWidth(), t.IsSigned()}]
	case *schema.DecimalLogicalType:
		switch {
		case t.Precision() <= 38:
			return &arrow.Decimal128Type{Precision: t.Precision(), Scale: t.Scale()}
		case t.Precision() <= 76:
			return &arrow.Decimal256Type{Precision: t.Precision(), Scale: t.Scale()}
		}
		return nil
	case *schema.TimeLogicalType:
		if t.TimeUnit() == schema.TimeUnitMillis {
			return arrow.FixedWidthTypes.Time32ms
		}
		return &arrow.Time64Type{Unit: units[t.TimeUnit()]}
	case *schema.TimestampLogicalType:
		if t.IsAdjustedToUTC() {
			return &arrow.TimestampType{Unit: units[t.TimeUnit()], TimeZone: "UTC"}
		}
		return &arrow.TimestampType{Unit: units[t.TimeUnit()]}
	}
	switch f.PhysicalType() {
	case parquet.Types.Boolean:
		return arrow.FixedWidthTypes.Boolean
	case parquet.Types.Int32:
		return arrow.PrimitiveTypes.Int32
	case parquet.Types.Int64:
		return arrow.PrimitiveTypes.Int64
	case parquet.Types.Int96:
		return &arrow.TimestampType{Unit: arrow.Microsecond}
	case parquet.Types.Float:
		return arrow.PrimitiveTypes.Float32
	case parquet.Types.Double:
		return arrow.PrimitiveTypes.Float64
	case parquet.Types.ByteArray:
		return arrow.BinaryTypes.Binary
	case parquet.Types.FixedLenByteArray:
		return &arrow.FixedSizeBinaryType{ByteWidth: f.TypeLength()}
	}
	return nil
}

// widthOf returns the bytes of a value of a type, or zero if its values have offsets.
func widthOf(t arrow.DataType) int {
	if fixed, ok := t.(arrow.FixedWidthDataType); ok {
		return (fixed.BitWidth() + 7) / 8
	}
	return 0
}

// storedWidth is like widthOf, for the values that a decoder gives.
func storedWidth(f *schema.PrimitiveNode) int {
	switch f.PhysicalType() {
	case parquet.Types.ByteArray:
		return 0
	case parquet.Types.FixedLenByteArray:
		return f.TypeLength()
	}
	return f.PhysicalType().ByteSize()
}
