package parquet

import (
	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/metadata"
	"github.com/apache/arrow/go/v15/parquet/schema"
)

// statistics are what is sure about a chunk. The zero value is always right.
type statistics struct {
	noNulls, onlyNulls bool
	// If bounded, every value but NaN lies between these. They need not be values
	// of the chunk, since writers shorten long ones.
	bounded     bool
	least, most []byte
}

// The first versions without a known fault.
var (
	javaOrders = metadata.NewAppVersionExplicit("parquet-mr", 1, 10, 0)
	cppNulls   = metadata.NewAppVersionExplicit("parquet-cpp-arrow", 6, 0, 0)
	cppOrders  = metadata.NewAppVersionExplicit("parquet-cpp-arrow", 4, 0, 0)
)

// statistics is for a column outside any list.
func (c *column) statistics(group int) (s statistics) {
	f := c.reader.footer
	chunk := f.RowGroups[group].Columns[c.index].MetaData
	stored := chunk.Statistics
	s.noNulls = c.def == 0
	if stored == nil {
		return s
	}
	if stored.IsSetNullCount() && c.def > 0 {
		s.noNulls = stored.GetNullCount() == 0 && c.countsEveryNull()
		s.onlyNulls = stored.GetNullCount() == chunk.NumValues && stored.MaxValue == nil && stored.Max == nil
	}
	// The newer fields mean nothing unless the footer names their order.
	least, most := stored.MinValue, stored.MaxValue
	ordered := c.index < len(f.ColumnOrders) && f.ColumnOrders[c.index].IsSetTYPE_ORDER() && c.writerKnowsOrder()
	if !ordered || least == nil || most == nil {
		least, most = stored.Min, stored.Max
		ordered = c.isSignedInteger()
	}
	if ordered && least != nil && most != nil {
		s.least, s.most, s.bounded = c.bounds(least, most)
	}
	return s
}

// countsEveryNull is false where Arrow's writers have counted too few: beneath a struct
// (PARQUET-2067), and in a column that came to them as a dictionary (ARROW-12513).
func (c *column) countsEveryNull() bool {
	writer := c.reader.footer.writer
	return c.stored.Parent().Parent() == nil && writer.App != "parquet-cpp" && !writer.LessThan(cppNulls)
}

// writerKnowsOrder reports whether the column's type has an order, and the file's writer kept to it.
func (c *column) writerKnowsOrder() bool {
	f := c.reader.footer
	_, isInterval := c.stored.LogicalType().(schema.IntervalLogicalType)
	oldCpp := f.writer.App == "parquet-cpp" || f.writer.LessThan(cppOrders)
	switch {
	case isInterval || f.unknownTypes[c.index] || c.stored.PhysicalType() == parquet.Types.Int96:
		return false
	case c.isSignedInteger():
		return true
	case f.writer.LessThan(javaOrders): // it compared everything with a sign, and let a NaN spoil the bounds
		return false
	case c.Type.ID() == arrow.FLOAT16: // Arrow's writer in Go lets a NaN hide other values
		return f.writer.App != "parquet-go"
	case arrow.IsFloating(c.Type.ID()) || arrow.IsDecimal(c.Type.ID()): // PARQUET-1225, PARQUET-1655
		return !oldCpp
	}
	return true
}

// isSignedInteger reports whether the older fields can be trusted. They compare with a sign whatever
// the type, which is wrong for unsigned integers and for bytes. Their floats may be spoilt by a NaN.
func (c *column) isSignedInteger() bool {
	physical := c.stored.PhysicalType()
	return (physical == parquet.Types.Int32 || physical == parquet.Types.Int64) &&
		!arrow.IsUnsignedInteger(c.Type.ID()) && !c.reader.footer.unknownTypes[c.index]
}

// bounds converts them as the column's values are. It gives up on any that make no sense.
func (c *column) bounds(least, most []byte) (_, _ []byte, ok bool) {
	both := newValues(c.scratch.width)
	if both.width > 0 && (len(least) != both.width || len(most) != both.width) {
		return nil, nil, false
	}
	both.add(least)
	both.add(most)
	if c.convert != nil {
		stored := both
		both = values{width: c.width, data: make([]byte, 2*c.width)}
		if c.tryConvert(both.data, &stored) != nil {
			return nil, nil, false
		}
	}
	return both.at(0), both.at(1), newOrder(c.Type)(both.at(0), both.at(1)) <= 0
}

func (c *column) tryConvert(to []byte, from *values) (err error) {
	defer catch(&err)
	c.convert(to, from)
	return nil
}
