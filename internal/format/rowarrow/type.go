// Package rowarrow turns Arrow's arrays into the values of package value, and rows of those into batches.
//
// Arrow has more types than package value has kinds. A type's Stored says which one a column had:
//
//	Int       int8, int16, int32, uint8, uint16, uint32
//	Decimal   uint64, decimal(9,2), and duration[ms], as its seconds
//	Float     float32, which float16 becomes too
//	Text      uuid, and time[us], a time of day
//	Bytes     binary[16]
//	Time      timestamp[ms], which has no zone, and timestamp[ms, tz=UTC]
//	List      map, whose items have a key and a value
//	Null      the name of a type that cannot be read, such as a union
package rowarrow

import (
	"fmt"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/format/arrowdata"
	"github.com/gfskit/gfskit/internal/format/value"
)

const (
	storedUUID, storedMap       = "uuid", "map"
	storedDecimal, storedBinary = "decimal(%d,%d)", "binary[%d]"
)

// SchemaOf returns the columns of batches. Those that cannot be read are among them; see [Check].
func SchemaOf(schema *arrow.Schema) value.Schema { return fieldsOf(schema.Fields()) }

func fieldsOf(fields []arrow.Field) []value.Field {
	all := make([]value.Field, len(fields))
	for i, f := range fields {
		all[i] = FieldOf(f)
	}
	return all
}

// FieldOf is [TypeOf] with a field's name, and with what its metadata says of UUIDs and JSON.
func FieldOf(f arrow.Field) value.Field {
	t := TypeOf(f.Type)
	switch {
	case arrowdata.IsUUID(f):
		t = TypeOf(arrowdata.UUID)
	case arrowdata.IsJSON(f):
		t = value.Type{Kind: value.JSON}
	}
	return value.Field{Name: f.Name, Type: t}
}

// TypeOf returns the type of an array's values.
func TypeOf(t arrow.DataType) value.Type {
	if t == arrowdata.UUID {
		return value.Type{Kind: value.Text, Stored: storedUUID}
	}
	switch t := t.(type) {
	case arrow.ExtensionType:
		return TypeOf(t.StorageType())
	case *arrow.DictionaryType:
		return TypeOf(t.ValueType)
	case *arrow.StructType:
		return value.Type{Kind: value.Struct, Fields: fieldsOf(t.Fields())}
	case *arrow.MapType:
		return value.Type{Kind: value.List, Elem: new(TypeOf(t.Elem())), Stored: storedMap}
	case arrow.ListLikeType:
		return value.Type{Kind: value.List, Elem: new(FieldOf(t.ElemField()).Type)}
	case arrow.DecimalType:
		return decimalOf(t)
	case *arrow.TimestampType:
		return timeOf(t)
	case *arrow.DurationType:
		return value.Type{Kind: value.Decimal, Scale: digits(t.Unit), Stored: t.String()}
	case *arrow.Time32Type, *arrow.Time64Type:
		return value.Type{Kind: value.Text, Stored: fmt.Sprintf("time[%v]", writtenUnit(t.(arrow.TemporalWithUnit)))}
	case *arrow.FixedSizeBinaryType:
		if t.ByteWidth == 0 { // which Parquet does not have
			return value.Type{Kind: value.Bytes}
		}
		return value.Type{Kind: value.Bytes, Stored: fmt.Sprintf(storedBinary, t.ByteWidth)}
	}
	if plain, ok := plainTypes[t.ID()]; ok {
		return plain
	}
	return value.Type{Stored: t.Name()}
}

// plainTypes have no parameters.
var plainTypes = map[arrow.Type]value.Type{
	arrow.NULL:         {},
	arrow.BOOL:         {Kind: value.Bool},
	arrow.INT8:         {Kind: value.Int, Stored: "int8"},
	arrow.INT16:        {Kind: value.Int, Stored: "int16"},
	arrow.INT32:        {Kind: value.Int, Stored: "int32"},
	arrow.INT64:        {Kind: value.Int},
	arrow.UINT8:        {Kind: value.Int, Stored: "uint8"},
	arrow.UINT16:       {Kind: value.Int, Stored: "uint16"},
	arrow.UINT32:       {Kind: value.Int, Stored: "uint32"},
	arrow.UINT64:       {Kind: value.Decimal, Stored: "uint64"},
	arrow.FLOAT16:      {Kind: value.Float, Stored: "float32"},
	arrow.FLOAT32:      {Kind: value.Float, Stored: "float32"},
	arrow.FLOAT64:      {Kind: value.Float},
	arrow.STRING:       {Kind: value.Text},
	arrow.LARGE_STRING: {Kind: value.Text},
	arrow.BINARY:       {Kind: value.Bytes},
	arrow.LARGE_BINARY: {Kind: value.Bytes},
	arrow.DATE32:       {Kind: value.Date},
	arrow.DATE64:       {Kind: value.Date},
}

// decimalOf takes a type of more than 38 digits too, since its values mostly have fewer.
func decimalOf(t arrow.DecimalType) value.Type {
	precision, scale := int(t.GetPrecision()), int(t.GetScale())
	stored := fmt.Sprintf(storedDecimal, precision, scale)
	switch {
	case scale < 0 || scale > value.MaxDigits:
		return value.Type{Stored: stored}
	case precision >= value.MaxDigits || scale > precision:
		stored = ""
	}
	return value.Type{Kind: value.Decimal, Scale: scale, Stored: stored}
}

// timeOf turns any zone into UTC, which changes no instant. Parquet has no other, and polars fails on one such as +05:30.
func timeOf(t *arrow.TimestampType) value.Type {
	written := arrow.TimestampType{Unit: writtenUnit(t)}
	if t.TimeZone != "" {
		written.TimeZone = "UTC"
	}
	typ := value.Type{Kind: value.Time, Scale: digits(written.Unit)}
	if written.TimeZone == "" || written.Unit < arrow.Microsecond {
		typ.Stored = written.String()
	}
	return typ
}

// writtenUnit is never the second, which Parquet does not have.
func writtenUnit(t arrow.TemporalWithUnit) arrow.TimeUnit {
	return max(t.TimeUnit(), arrow.Millisecond)
}

// digits returns those that a unit needs after the point of a second.
func digits(unit arrow.TimeUnit) int { return 3 * int(unit) }

// Check refuses a column that has, at any depth, a type that cannot be read.
func Check(f value.Field) error {
	t := f.Type
	if t.Kind == value.Null && t.Stored != "" {
		return fmt.Errorf("the column %q has the type %s, which cannot be read; choose other columns", f.Name, t.Stored)
	}
	if t.Elem != nil {
		return Check(value.Field{Name: f.Name, Type: *t.Elem})
	}
	for _, member := range t.Fields {
		if err := Check(value.Field{Name: f.Name + "." + member.Name, Type: member.Type}); err != nil {
			return err
		}
	}
	return nil
}

// unitOf returns the unit in the likes of duration[ms] or timestamp[ms, tz=UTC], if the type has the name.
func unitOf(stored, name string) (arrow.TimeUnit, bool) {
	for unit := arrow.Second; unit <= arrow.Nanosecond; unit++ {
		if strings.HasPrefix(stored, name+"["+unit.String()) {
			return unit, true
		}
	}
	return 0, false
}
