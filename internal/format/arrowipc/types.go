package arrowipc

import (
	"fmt"
	"math"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/printable"
)

const (
	maxDepth   = 64
	maxEntries = 1 << 16
	// An array of nulls takes no bytes, so the size of a record does not bound its
	// length. This also keeps a length times a width from overflowing.
	maxLength = math.MaxInt32
)

// layout is how a type's values are stored.
type layout int

const (
	unsupported layout = iota
	layoutNull
	layoutBits
	layoutFixed
	layoutDictionary
	layoutBytes
	layoutList
	layoutFixedList
	layoutStruct
	layoutSparseUnion
	layoutDenseUnion

	// These are only read. Each is converted to a type with one of the layouts above.
	layoutViews
	layoutListViews
	layoutRuns
	layoutNarrowSigned
	layoutNarrowUnsigned
)

// converted names the layouts that are only read.
var converted = map[layout]string{
	layoutViews:          "string or binary views",
	layoutListViews:      "list views",
	layoutRuns:           "run-end encoding",
	layoutNarrowSigned:   "decimals of 32 or 64 bits, or integers of 128",
	layoutNarrowUnsigned: "integers of 128 bits",
}

func (l layout) hasValidity() bool {
	return l != layoutNull && l != layoutSparseUnion && l != layoutDenseUnion && l != layoutRuns
}

// layoutOf also returns the width: the bytes of a value, an index or an offset,
// or how many values of each child one value takes.
func layoutOf(t arrow.DataType) (layout, int64) {
	switch t := storage(t).(type) {
	case *arrow.NullType:
		return layoutNull, 0
	case *arrow.BooleanType:
		return layoutBits, 0
	case *arrow.DictionaryType:
		return layoutDictionary, int64(t.BitWidth() / 8)
	case arrow.FixedWidthDataType:
		return layoutFixed, int64(t.BitWidth() / 8)
	case *arrow.StringType, *arrow.BinaryType:
		return layoutBytes, 4
	case *arrow.LargeStringType, *arrow.LargeBinaryType:
		return layoutBytes, 8
	case *arrow.ListType, *arrow.MapType:
		return layoutList, 4
	case *arrow.LargeListType:
		return layoutList, 8
	case *arrow.FixedSizeListType:
		return layoutFixedList, int64(t.Len())
	case *arrow.StructType:
		return layoutStruct, 1
	case *arrow.SparseUnionType:
		return layoutSparseUnion, 1
	case *arrow.DenseUnionType:
		return layoutDenseUnion, 4
	}
	return unsupported, 0
}

func storage(t arrow.DataType) arrow.DataType {
	if extension, ok := t.(arrow.ExtensionType); ok {
		return extension.StorageType()
	}
	return t
}

// innerFields returns the fields of a nested type, or of a dictionary's values.
func innerFields(t arrow.DataType) []arrow.Field {
	if dictionary, ok := t.(*arrow.DictionaryType); ok {
		t = dictionary.ValueType
	}
	if nested, ok := storage(t).(arrow.NestedType); ok {
		return nested.Fields()
	}
	return nil
}

func checkFields(fields []arrow.Field) error {
	for _, f := range fields {
		if !supported(f.Type) {
			return fmt.Errorf("field %q has the type %s, which is not supported; cast it to a plain one",
				f.Name, printable.Line(fmt.Sprint(f.Type)))
		}
		if err := checkFields(innerFields(f.Type)); err != nil {
			return err
		}
	}
	return nil
}

func supported(t arrow.DataType) bool {
	// Arrow's writer loses or garbles one of these directly inside another.
	wraps := func(t arrow.DataType) bool { return t.ID() == arrow.DICTIONARY || t.ID() == arrow.EXTENSION }
	// Arrow indexes tables by a decimal's precision and scale.
	fits := func(precision, scale, most int32) bool {
		return precision >= 1 && precision <= most && scale >= -most && scale <= most
	}
	switch t := t.(type) {
	case *arrow.DictionaryType:
		return !wraps(t.ValueType) && supported(t.ValueType)
	case arrow.ExtensionType:
		return !wraps(t.StorageType()) && supported(t.StorageType())
	case *arrow.Decimal128Type:
		return fits(t.Precision, t.Scale, 38)
	case *arrow.Decimal256Type:
		return fits(t.Precision, t.Scale, 76)
	}
	l, width := layoutOf(t)
	return l != unsupported && width >= 0
}
