package parquet

import (
	"cmp"
	"math/big"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/format/hive"
)

// A constant is the value that a directory's name gives to every row, or no value for a null.
type constant struct {
	of arrow.DataType
	values
}

// partition returns nil if no directory gives the column.
func (r *reader) partition(column Column) *constant {
	d, ok := hive.Find(r.request.Path, column.Name)
	if !ok {
		return nil
	}
	t := cmp.Or[arrow.DataType](column.Type, arrow.BinaryTypes.String)
	c := &constant{t, newValues(widthOf(t))}
	if d.IsNull() || d.Value == "NULL" && !isBytes(t) { // the second is DuckDB's
		return c
	}
	value, ok := parseValue(d.Value, t)
	if !ok {
		refuse("the directory %q does not give the column %q a value of the type %v", d.Name, column.Name, t)
	}
	c.add(value)
	return c
}

// directoryFor is partition for a condition. A column that was given no type takes that of the operands.
func (r *reader) directoryFor(c Condition, given []any, column Column) *constant {
	d, _ := hive.Find(r.request.Path, column.Name)
	if column.Type == nil && len(given) > 0 {
		column.Type = typeOfOperand(given[0])
		text, _ := given[0].(string)
		if strings.ContainsAny(c.Op, "<>") && ordersDiffer(d.Value, text) {
			refuse("the directory %q and the condition's %q are in one order as text, and in another as numbers; give a number", d.Name, text)
		}
	}
	return r.partition(column)
}

func typeOfOperand(value any) arrow.DataType {
	switch value.(type) {
	case bool:
		return arrow.FixedWidthTypes.Boolean
	case time.Time:
		return arrow.FixedWidthTypes.Timestamp_us
	case float32:
		return arrow.PrimitiveTypes.Float32
	case float64:
		return arrow.PrimitiveTypes.Float64
	}
	if value != nil && worthOf(&scale{family: quantities}, reflect.ValueOf(value)) != nil {
		return &arrow.Decimal256Type{Precision: 76, Scale: 38}
	}
	return arrow.BinaryTypes.String
}

// ordersDiffer reports whether two texts are numbers, such as 9 and 10, that their bytes put in the wrong order.
func ordersDiffer(a, b string) bool {
	x, y := parseNumber(a), parseNumber(b)
	return x != nil && y != nil && x.Cmp(y) != strings.Compare(a, b)
}

// numberForm leaves out what else a big.Rat takes: fractions, other bases, and exponents that cost much time.
var numberForm = regexp.MustCompile(`^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?$`)

func parseNumber(text string) (number *big.Rat) {
	if numberForm.MatchString(text) {
		number, _ = new(big.Rat).SetString(text)
	}
	return number
}

// Seconds may have a fraction in any of these. A time without a zone is in UTC.
var timeLayouts = []string{time.DateOnly, time.DateTime, time.DateTime + "Z07", time.DateTime + "Z07:00", time.DateTime + "Z0700"}

// parseValue reads strings, bools, numbers, dates and timestamps.
func parseValue(text string, t arrow.DataType) (value []byte, ok bool) {
	s, _ := scaleOf(t)
	switch {
	case arrow.IsBaseBinary(t.ID()):
		return []byte(text), true
	case t.ID() == arrow.BOOL:
		set, err := strconv.ParseBool(text)
		return boolValue(set), err == nil
	case t.ID() == arrow.FLOAT32 || t.ID() == arrow.FLOAT64:
		value = make([]byte, widthOf(t))
		f, err := strconv.ParseFloat(text, 8*len(value))
		putFloat(value, f)
		return value, err == nil
	case s.family == instants:
		for _, layout := range timeLayouts {
			if at, err := time.Parse(layout, strings.Replace(text, "T", " ", 1)); err == nil {
				return s.encode(seconds(at))
			}
		}
	case s.family == quantities:
		if number := parseNumber(text); number != nil {
			return s.encode(number)
		}
	}
	return nil, false
}
