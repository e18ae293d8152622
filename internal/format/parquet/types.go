package parquet

import (
	"encoding/binary"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/schema"
)

// A converter turns a plain value into Arrow's bytes, which are valid until the next call.
type converter func([]byte) []byte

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

func (r *reader) leaf(f *schema.PrimitiveNode, def int) *node {
	c := r.newColumn(f)
	n := &node{Field: arrow.Field{Type: arrowType(f)}, reader: r, columns: []*column{c}, def: def}
	if n.Type == nil {
		refuse("the column %q of the Parquet file has the type %v, which is not supported; name the others to read them", f.Path(), f.LogicalType())
	}
	if fixed, ok := n.Type.(arrow.FixedWidthDataType); ok {
		n.width = (fixed.BitWidth() + 7) / 8
	}
	switch physical := f.PhysicalType(); {
	case arrow.IsDecimal(n.Type.ID()):
		n.convert = decimals(n.width, physical != parquet.Types.Int32 && physical != parquet.Types.Int64)
	case physical == parquet.Types.Int96:
		n.convert = r.microseconds()
	case n.width > 0 && n.width < c.width:
		n.convert = func(value []byte) []byte { return value[:n.width] }
	}
	return n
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

// decimals extends a two's complement number to width bytes, the lowest first.
func decimals(width int, bigEndian bool) converter {
	wide := make([]byte, width)
	return func(value []byte) []byte {
		if len(value) == 0 || len(value) > width {
			damaged("a decimal has %d bytes", len(value))
		}
		n := copy(wide, value)
		if bigEndian {
			slices.Reverse(wide[:n])
		}
		for sign := byte(int8(wide[n-1]) >> 7); n < width; n++ {
			wide[n] = sign
		}
		return wide
	}
}

// microseconds reads INT96: nanoseconds and a Julian day. Spark, which writes it, has
// only microseconds, and its usual last day, 9999-12-31, would overflow nanoseconds.
func (r *reader) microseconds() converter {
	const unixEpoch, perDay = 2440588, 86400e6
	word := make([]byte, 8)
	return func(value []byte) []byte {
		nanos, day := int64(binary.LittleEndian.Uint64(value)), int64(int32(binary.LittleEndian.Uint32(value[8:])))
		r.lostNanoseconds = r.lostNanoseconds || nanos%1000 != 0
		binary.LittleEndian.PutUint64(word, uint64((day-unixEpoch)*perDay+nanos/1000))
		return word
	}
}
