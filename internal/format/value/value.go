package value

import (
	"math"
	"strings"
	"time"
	"unsafe"

	"github.com/apache/arrow/go/v15/arrow/decimal128"
)

// A Value is one cell. The zero value is null. An accessor is only for its own kind.
type Value struct {
	kind  Kind
	scale uint8  // of a Decimal
	low   uint64 // a Bool, an Int, a Float's bits, a Date's days, a Time's seconds, or half of a Decimal
	high  int64  // the other half, or a Time's nanoseconds
	text  string // of Text, Bytes and JSON; of the others, their spelling in the input, if that is kept
	*items
}

// items is embedded in a Value, so that a job can set a row aside on disk: that follows no other unexported pointer.
type items []Value

// A Row has a value for each column of a [Schema].
type Row []Value

// OfBool returns a Bool.
func OfBool(b bool) Value {
	if b {
		return Value{kind: Bool, low: 1}
	}
	return Value{kind: Bool}
}

// OfInt returns an Int.
func OfInt(i int64) Value { return Value{kind: Int, low: uint64(i)} }

// OfDecimal returns the Decimal whose digits, without the point, are n. A value has
// its own scale, which may differ from that of its column: 1.5 and 1.50 are equal.
func OfDecimal(n decimal128.Num, scale int) Value {
	return Value{kind: Decimal, scale: uint8(scale), low: n.LowBits(), high: n.HighBits()}
}

// OfFloat returns a Float.
func OfFloat(f float64) Value { return Value{kind: Float, low: math.Float64bits(f)} }

// OfText returns Text.
func OfText(s string) Value { return Value{kind: Text, text: s} }

// OfBytes returns Bytes.
func OfBytes(s string) Value { return Value{kind: Bytes, text: s} }

// OfJSON returns JSON, given its text.
func OfJSON(s string) Value { return Value{kind: JSON, text: s} }

// OfDate returns the Date that lies some days after 1 January 1970.
func OfDate(days int64) Value { return Value{kind: Date, low: uint64(days)} }

// OfTime returns a Time.
func OfTime(t time.Time) Value {
	return Value{kind: Time, low: uint64(t.Unix()), high: int64(t.Nanosecond())}
}

// OfList returns a List, which shares *list.
func OfList(list *[]Value) Value { return Value{kind: List, items: (*items)(list)} }

// OfStruct returns a Struct, which shares *members. They are in the order of its type's Fields.
func OfStruct(members *[]Value) Value { return Value{kind: Struct, items: (*items)(members)} }

// Spelled returns a number, a Bool, a Date or a Time that remembers how the input wrote it,
// so that it is unchanged when it passes through to text.
func (v Value) Spelled(text string) Value {
	v.text = text
	return v
}

// Kind is Null for a missing value, whatever its column's type.
func (v Value) Kind() Kind { return v.kind }

// IsNull reports whether the value is missing.
func (v Value) IsNull() bool { return v.kind == Null }

// Bool returns a Bool.
func (v Value) Bool() bool { return v.low != 0 }

// Int returns an Int, or the days of a Date.
func (v Value) Int() int64 { return int64(v.low) }

// Decimal returns what [OfDecimal] was given.
func (v Value) Decimal() (n decimal128.Num, scale int) {
	return decimal128.New(v.high, v.low), int(v.scale)
}

// Float returns a Float.
func (v Value) Float() float64 { return math.Float64frombits(v.low) }

// Text returns Text, Bytes or JSON. For another kind it returns what [Value.Spelled] was given, if anything.
func (v Value) Text() string { return v.text }

// Time returns a Time, in UTC.
func (v Value) Time() time.Time { return time.Unix(int64(v.low), v.high).UTC() }

// Items returns those of a List, or the members of a Struct.
func (v Value) Items() []Value { return *v.items }

// Clone returns a copy that shares no memory with v, for keeping a value that was only lent.
func (v Value) Clone() Value {
	v.text = strings.Clone(v.text)
	if v.items != nil {
		clone := items(Row(*v.items).Clone())
		v.items = &clone
	}
	return v
}

// Clone returns a copy that shares no memory with r.
func (r Row) Clone() Row {
	clone := make(Row, len(r))
	for i, v := range r {
		clone[i] = v.Clone()
	}
	return clone
}

// Size is roughly the memory that a clone takes, in bytes.
func (r Row) Size() int {
	size := int(unsafe.Sizeof(r)) + len(r)*int(unsafe.Sizeof(Value{}))
	for i := range r {
		size += len(r[i].text)
		if r[i].items != nil {
			size += Row(*r[i].items).Size()
		}
	}
	return size
}
