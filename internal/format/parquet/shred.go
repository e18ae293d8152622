package parquet

import (
	"slices"
	"unicode/utf8"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/file"
	"github.com/apache/arrow/go/v15/parquet/schema"
)

const noID = -1

// A shredder turns the values of a field into the levels and values of its columns.
// Package pqarrow would too, but it marks every timestamp as UTC, and drops errors.
type shredder struct {
	arrow.Field
	writer   *Writer
	node     schema.Node
	children []*shredder
	def      int16 // the level at which it is not null
	rep      int16 // the level at which a list goes on

	// A leaf's part of the row group.
	physical   parquet.Type
	width      int // in Parquet, or zero for a byte array
	arrowWidth int
	reps, defs []int16
	data       []byte
	ends       []int
}

func (s *shredder) path() string { return s.node.Path() }

func (w *Writer) shredders(fields []arrow.Field, rep, def int16) (all []*shredder, nodes schema.FieldList) {
	names := map[string]bool{}
	for _, f := range fields {
		if names[f.Name] {
			refuse("cannot write Parquet: two fields are named %q", f.Name)
		}
		names[f.Name] = true
		s := w.shredder(f, rep, def)
		all, nodes = append(all, s), append(nodes, s.node)
	}
	return all, nodes
}

func (w *Writer) shredder(f arrow.Field, rep, def int16) *shredder {
	repetition := parquet.Repetitions.Required
	if f.Nullable {
		repetition, def = parquet.Repetitions.Optional, def+1
	}
	s := &shredder{Field: f, writer: w, def: def, rep: rep + 1}
	repeat := func(name string, logical schema.LogicalType, fields ...arrow.Field) {
		var nodes schema.FieldList
		s.children, nodes = w.shredders(fields, rep+1, def+1)
		entry := must(schema.NewGroupNode(name, parquet.Repetitions.Repeated, nodes, noID))
		s.node = must(schema.NewGroupNodeLogical(f.Name, repetition, schema.FieldList{entry}, logical, noID))
	}
	switch t := f.Type.(type) {
	case *arrow.MapType:
		repeat("key_value", schema.MapLogicalType{}, t.KeyField(), t.ItemField())
	case *arrow.ListType:
		repeat("list", schema.ListLogicalType{}, arrow.Field{Name: "element", Type: t.Elem(), Nullable: t.ElemField().Nullable})
	case *arrow.StructType:
		var nodes schema.FieldList
		if s.children, nodes = w.shredders(t.Fields(), rep, def); len(nodes) == 0 {
			refuse("the struct %q cannot be written as Parquet, since it has no fields", f.Name)
		}
		s.node = must(schema.NewGroupNode(f.Name, repetition, nodes, noID))
	default:
		logical := s.chooseType()
		s.node = must(schema.NewPrimitiveNodeLogical(f.Name, repetition, logical, s.physical, s.width, noID))
		w.leaves = append(w.leaves, s)
	}
	return s
}

// chooseType sets a leaf's physical type and widths, and returns its annotation.
func (s *shredder) chooseType() schema.LogicalType {
	if fixed, ok := s.Type.(arrow.FixedWidthDataType); ok {
		s.arrowWidth = (fixed.BitWidth() + 7) / 8
	}
	s.physical, s.width = parquet.Types.Int32, max(s.arrowWidth, 4)
	if s.width == 8 {
		s.physical = parquet.Types.Int64
	}
	for i, t := range integers {
		if t.ID() == s.Type.ID() {
			return schema.NewIntLogicalType(i.bits, i.signed)
		}
	}
	for unit, arrowUnit := range units {
		if t, ok := s.Type.(arrow.TemporalWithUnit); ok && t.TimeUnit() == arrowUnit {
			switch t := t.(type) {
			case *arrow.TimestampType:
				return schema.NewTimestampLogicalType(t.TimeZone != "", unit)
			case *arrow.Time32Type, *arrow.Time64Type:
				return schema.NewTimeLogicalType(false, unit)
			}
		}
	}
	var logical schema.LogicalType = schema.NoLogicalType{}
	switch t := s.Type.(type) {
	case *arrow.NullType:
		logical = schema.NullLogicalType{}
	case *arrow.Date32Type:
		logical = schema.DateLogicalType{}
	case *arrow.BooleanType:
		s.physical = parquet.Types.Boolean
	case *arrow.Float32Type:
		s.physical = parquet.Types.Float
	case *arrow.Float64Type:
		s.physical = parquet.Types.Double
	case *arrow.StringType, *arrow.LargeStringType:
		s.physical, s.width, logical = parquet.Types.ByteArray, 0, schema.StringLogicalType{}
	case *arrow.BinaryType, *arrow.LargeBinaryType:
		s.physical, s.width = parquet.Types.ByteArray, 0
	case *arrow.FixedSizeBinaryType:
		s.physical, s.width = parquet.Types.FixedLenByteArray, s.arrowWidth
	case *arrow.Float16Type:
		s.physical, s.width, logical = parquet.Types.FixedLenByteArray, s.arrowWidth, schema.Float16LogicalType{}
	case arrow.DecimalType:
		switch logical = schema.NewDecimalLogicalType(t.GetPrecision(), t.GetScale()); {
		case t.GetPrecision() <= 18:
			s.physical, s.width = parquet.Types.Int64, 8
		case t.GetPrecision() <= 38:
			s.physical, s.width = parquet.Types.FixedLenByteArray, 16
		default:
			s.physical = parquet.Types.FixedLenByteArray
		}
	default:
		refuse("the field %q cannot be written as Parquet with the type %v; give it a plainer one", s.Name, s.Type)
	}
	return logical
}

// add takes the value at i, which starts at the level rep.
func (s *shredder) add(values arrow.Array, i int, rep int16) {
	if values.IsNull(i) || s.Type.ID() == arrow.NULL {
		if !s.Nullable {
			refuse("the field %q has a null, but is not nullable in the output's schema", s.path())
		}
		s.addLevels(rep, s.def-1)
		return
	}
	switch values := values.(type) {
	case *array.Struct:
		for j, child := range s.children {
			child.add(values.Field(j), i, rep)
		}
	case *array.Map:
		s.addList(values.List, i, rep, values.Keys(), values.Items())
	case *array.List:
		s.addList(values, i, rep, values.ListValues())
	default:
		s.addLevels(rep, s.def)
		before := len(s.data)
		s.addValue(values, i)
		s.writer.size += len(s.data) - before
	}
}

func (s *shredder) addList(list *array.List, i int, rep int16, elements ...arrow.Array) {
	start, end := list.ValueOffsets(i)
	if start == end {
		s.addLevels(rep, s.def)
	}
	for at := int(start); at < int(end); at, rep = at+1, s.rep {
		for j, child := range s.children {
			child.add(elements[j], at, rep)
		}
	}
}

// addLevels gives each column beneath s an entry.
func (s *shredder) addLevels(rep, def int16) {
	for _, child := range s.children {
		child.addLevels(rep, def)
	}
	if s.children == nil {
		s.reps, s.defs = append(s.reps, rep), append(s.defs, def)
		s.writer.size += 4
	}
}

func (s *shredder) addValue(values arrow.Array, i int) {
	start := len(s.data)
	switch values := values.(type) {
	case *array.Boolean:
		if s.data = append(s.data, 0); values.Value(i) {
			s.data[start] = 1
		}
	case interface{ Value(int) string }:
		if !utf8.ValidString(values.Value(i)) {
			refuse("the field %q has the string %.60q, which is not UTF-8; make it binary", s.path(), values.Value(i))
		}
		s.data = append(s.data, values.Value(i)...)
	case interface{ Value(int) []byte }:
		s.data = append(s.data, values.Value(i)...)
	default:
		value := values.Data().Buffers()[1].Bytes()[(values.Data().Offset()+i)*s.arrowWidth:][:s.arrowWidth]
		s.data = append(s.data, value[:min(s.width, s.arrowWidth)]...)
		extension := byte(0)
		if arrow.IsSignedInteger(s.Type.ID()) {
			extension = byte(int8(value[s.arrowWidth-1]) >> 7)
		}
		for len(s.data) < start+s.width {
			s.data = append(s.data, extension)
		}
		if arrow.IsDecimal(s.Type.ID()) {
			s.checkDecimal(values, i)
			if s.physical == parquet.Types.FixedLenByteArray {
				slices.Reverse(s.data[start:])
			}
		}
	}
	if s.physical == parquet.Types.ByteArray || s.physical == parquet.Types.FixedLenByteArray {
		s.ends = append(s.ends, len(s.data))
		s.writer.size += 8
	}
}

func (s *shredder) checkDecimal(values arrow.Array, i int) {
	precision, fits := s.Type.(arrow.DecimalType).GetPrecision(), false
	switch values := values.(type) {
	case *array.Decimal128:
		fits = values.Value(i).FitsInPrecision(precision)
	case *array.Decimal256:
		fits = values.Value(i).FitsInPrecision(precision)
	}
	if !fits {
		refuse("the field %q has a decimal of more than its %d digits", s.path(), precision)
	}
}

// writeTo empties the leaf. Its buffers are not reused, since Arrow's statistics point into them.
func (s *shredder) writeTo(column file.ColumnChunkWriter) {
	switch column := column.(type) {
	case *file.BooleanColumnChunkWriter:
		values := make([]bool, len(s.data))
		for i, b := range s.data {
			values[i] = b != 0
		}
		must(column.WriteBatch(values, s.defs, s.reps))
	case *file.Int32ColumnChunkWriter:
		must(column.WriteBatch(arrow.Int32Traits.CastFromBytes(s.data), s.defs, s.reps))
	case *file.Int64ColumnChunkWriter:
		must(column.WriteBatch(arrow.Int64Traits.CastFromBytes(s.data), s.defs, s.reps))
	case *file.Float32ColumnChunkWriter:
		must(column.WriteBatch(arrow.Float32Traits.CastFromBytes(s.data), s.defs, s.reps))
	case *file.Float64ColumnChunkWriter:
		must(column.WriteBatch(arrow.Float64Traits.CastFromBytes(s.data), s.defs, s.reps))
	case *file.ByteArrayColumnChunkWriter:
		must(column.WriteBatch(cut[parquet.ByteArray](s.data, s.ends), s.defs, s.reps))
	case *file.FixedLenByteArrayColumnChunkWriter:
		must(column.WriteBatch(cut[parquet.FixedLenByteArray](s.data, s.ends), s.defs, s.reps))
	}
	s.reps, s.defs, s.data, s.ends = nil, nil, nil, nil
}

func cut[T ~[]byte](data []byte, ends []int) []T {
	if data == nil {
		data = []byte{} // Arrow's statistics take nil for no value
	}
	values, start := make([]T, len(ends)), 0
	for i, end := range ends {
		values[i], start = data[start:end:end], end
	}
	return values
}
