package arrowipc

import (
	"errors"
	"fmt"
	"slices"

	"github.com/apache/arrow/go/v15/arrow"
)

// The members of the union Type in Arrow's Schema.fbs. Each is a table of parameters,
// whose slots are numbered in the order of the comment beside it.
const (
	typeNull  = iota + 1
	typeInt   // bits, signed
	typeFloat // precision
	typeBinary
	typeString
	typeBool
	typeDecimal   // precision, scale, bits
	typeDate      // unit
	typeTime      // unit, bits
	typeTimestamp // unit, zone
	typeInterval  // unit
	typeList
	typeStruct
	typeUnion       // mode, codes
	typeFixedBinary // bytes
	typeFixedList   // length
	typeMap         // sorted
	typeDuration    // unit
	typeLargeBinary
	typeLargeString
	typeLargeList
	typeRuns
	typeBinaryView
	typeStringView
	typeListView
	typeLargeListView
)

// parameterBytes returns the size of those parameters that have no fixed one.
func parameterBytes(kind int64, parameters table) int {
	switch kind {
	case typeTimestamp:
		return len(parameters.vector(1, 1))
	case typeUnion:
		return len(parameters.vector(1, 4))
	}
	return 0
}

// setType gives a column its type and its layout, once it has its children.
func (c *column) setType(kind int64, parameters table) (err error) {
	switch kind {
	case typeStruct:
		c.Type = arrow.StructOf(fieldsOf(c.children)...)
	case typeUnion:
		c.Type, err = unionType(parameters, fieldsOf(c.children))
	case typeList, typeLargeList, typeListView, typeLargeListView, typeFixedList, typeMap:
		c.Type, err = listType(kind, parameters, c.children)
	case typeRuns:
		c.Type, err = runsType(c.children)
	default:
		c.Type, err = flatType(kind, parameters)
	}
	if err != nil {
		return err
	}
	c.layout, c.width = layoutOf(c.Type)
	switch kind {
	case typeBinaryView, typeStringView:
		c.layout = layoutViews
	case typeListView, typeLargeListView:
		c.layout = layoutListViews
	case typeRuns:
		c.layout, c.Nullable = layoutRuns, c.Nullable || c.children[1].Nullable
	case typeDecimal:
		if width := decimalBits(parameters) / 8; width < c.width {
			c.layout, c.width = layoutNarrowSigned, width
		}
	case typeInt:
		if c.Type.ID() == arrow.DECIMAL256 {
			c.layout, c.width = layoutNarrowUnsigned, 16
			if parameters.flag(1) {
				c.layout = layoutNarrowSigned
			}
		}
	}
	return nil
}

func flatType(kind int64, t table) (arrow.DataType, error) {
	fixed, numbers := arrow.FixedWidthTypes, arrow.PrimitiveTypes
	switch kind {
	case typeNull:
		return arrow.Null, nil
	case typeBool:
		return fixed.Boolean, nil
	case typeInt:
		if t.number(0, 4) == 128 { // which polars writes, though the format has none
			return &arrow.Decimal256Type{Precision: 39}, nil
		}
		return integerType(t)
	case typeFloat:
		return pick(t.number(0, 2), fixed.Float16, numbers.Float32, numbers.Float64)
	case typeDecimal:
		return decimalType(t)
	case typeBinary, typeBinaryView:
		return arrow.BinaryTypes.Binary, nil
	case typeString, typeStringView:
		return arrow.BinaryTypes.String, nil
	case typeLargeBinary:
		return arrow.BinaryTypes.LargeBinary, nil
	case typeLargeString:
		return arrow.BinaryTypes.LargeString, nil
	case typeFixedBinary:
		return &arrow.FixedSizeBinaryType{ByteWidth: int(int32(t.number(0, 4)))}, nil
	case typeDate:
		return pick(t.numberOr(0, 2, 1), fixed.Date32, fixed.Date64)
	case typeTime:
		switch t.numberOr(1, 4, 32) {
		case 32:
			return pick(t.numberOr(0, 2, 1), fixed.Time32s, fixed.Time32ms)
		case 64:
			return pick(t.numberOr(0, 2, 1)-2, fixed.Time64us, fixed.Time64ns)
		}
		return nil, errUnit
	case typeTimestamp:
		if unit := t.number(0, 2); unit <= int64(arrow.Nanosecond) {
			return &arrow.TimestampType{Unit: arrow.TimeUnit(unit), TimeZone: string(t.vector(1, 1))}, nil
		}
		return nil, errUnit
	case typeDuration:
		return pick(t.numberOr(0, 2, 1), fixed.Duration_s, fixed.Duration_ms, fixed.Duration_us, fixed.Duration_ns)
	case typeInterval:
		return pick(t.number(0, 2), fixed.MonthInterval, fixed.DayTimeInterval, fixed.MonthDayNanoInterval)
	}
	return nil, fmt.Errorf("its type, number %d in Arrow's list, is not one that this program knows", kind)
}

var errUnit = errors.New("its type has an unknown unit or width")

func pick(unit int64, types ...arrow.DataType) (arrow.DataType, error) {
	if unit < 0 || unit >= int64(len(types)) {
		return nil, errUnit
	}
	return types[unit], nil
}

func integerType(t table) (arrow.DataType, error) {
	bits, numbers := t.number(0, 4), arrow.PrimitiveTypes
	size := int64(slices.Index([]int64{8, 16, 32, 64}, bits))
	switch {
	case size < 0:
		return nil, fmt.Errorf("it has integers of %d bits, for which Arrow has no array", bits)
	case t.flag(1):
		return pick(size, numbers.Int8, numbers.Int16, numbers.Int32, numbers.Int64)
	}
	return pick(size, numbers.Uint8, numbers.Uint16, numbers.Uint32, numbers.Uint64)
}

func decimalBits(t table) int64 { return t.numberOr(2, 4, 128) }

func decimalType(t table) (arrow.DataType, error) {
	precision, scale := int32(t.number(0, 4)), int32(t.number(1, 4))
	switch decimalBits(t) {
	case 32, 64, 128:
		return &arrow.Decimal128Type{Precision: precision, Scale: scale}, nil
	case 256:
		return &arrow.Decimal256Type{Precision: precision, Scale: scale}, nil
	}
	return nil, errUnit
}

func listType(kind int64, t table, children []*column) (arrow.DataType, error) {
	if len(children) != 1 {
		return nil, fmt.Errorf("it is a list or a map, but has %d children", len(children))
	}
	element := children[0]
	switch kind {
	case typeList, typeListView:
		return arrow.ListOfField(element.Field), nil
	case typeLargeList, typeLargeListView:
		return arrow.LargeListOfField(element.Field), nil
	case typeMap:
		return mapType(t, element)
	}
	length := int32(t.number(0, 4))
	if length <= 0 {
		return nil, fmt.Errorf("it has lists of the fixed length %d, for which Arrow v15 has no array", length)
	}
	return arrow.FixedSizeListOfField(length, element.Field), nil
}

// mapType renames the entries and their fields, since Arrow v15 has fixed names for them.
func mapType(t table, entries *column) (arrow.DataType, error) {
	if entries.layout != layoutStruct || len(entries.children) != 2 {
		return nil, errors.New("it is a map, but its entries are not pairs")
	}
	key, value := entries.children[0], entries.children[1]
	m := arrow.MapOf(key.Type, value.Type)
	m.SetItemNullable(value.Nullable)
	m.KeysSorted = t.flag(0)
	entries.Field = m.ElemField()
	return m, nil
}

func unionType(t table, members []arrow.Field) (arrow.DataType, error) {
	stored := t.vector(1, 4)
	if len(stored) > 0 && len(stored) != 4*len(members) {
		return nil, errors.New("it is a union, but has not a type code for each member")
	}
	codes := make([]arrow.UnionTypeCode, len(members))
	for i := range codes {
		code := int64(i)
		if len(stored) > 0 {
			code = integer(stored, 4, code)
		}
		if code < 0 || code > int64(arrow.MaxUnionTypeCode) {
			return nil, errors.New("a type code of its union is out of range")
		}
		codes[i] = arrow.UnionTypeCode(code)
	}
	return pick(t.number(0, 2), arrow.SparseUnionOf(members, codes), arrow.DenseUnionOf(members, codes))
}

// runsType returns the type of the values. The first child holds the row at which each run ends.
func runsType(children []*column) (arrow.DataType, error) {
	if len(children) != 2 || children[0].layout != layoutFixed || !arrow.IsSignedInteger(children[0].Type.ID()) {
		return nil, errors.New("it is run-end encoded, but lacks its run ends or its values")
	}
	return children[1].Type, nil
}
