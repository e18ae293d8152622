package parquet

import (
	"bytes"
	"math/bits"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/format/arrowdata"
)

// The numbers in parquet.thrift.
const (
	storedBool, storedInt32, storedInt64, storedFloat, storedDouble, storedBinary, storedFixed int32 = 0, 1, 2, 4, 5, 6, 7

	fieldRequired, fieldOptional, fieldRepeated int32 = 0, 1, 2

	// The fields of SchemaElement.
	elementType, elementWidth, elementRepetition, elementName, elementChildren = 1, 2, 3, 4, 5
	elementLegacy, elementScale, elementPrecision, elementLogical              = 6, 7, 8, 10

	// The members of LogicalType.
	logicalString, logicalMap, logicalList, logicalDecimal, logicalDate        = 1, 2, 3, 5, 6
	logicalTime, logicalTimestamp, logicalInteger, logicalNull, logicalFloat16 = 7, 8, 10, 11, 15
	logicalJSON, logicalUUID                                                   = 12, 14

	// ConvertedType. A type in microseconds follows that in milliseconds, and wider integers follow those of 8 bits.
	legacyNone, legacyString, legacyMap, legacyList, legacyDecimal, legacyDate int32 = -1, 0, 1, 3, 5, 6
	legacyTimeMillis, legacyTimestampMillis, legacyUint8, legacyInt8           int32 = 7, 9, 11, 15
	legacyJSON                                                                 int32 = 19
)

// A schemaWriter lays out Arrow's fields as the elements of a Parquet schema, and makes their shredders.
type schemaWriter struct {
	writer   *Writer
	elements []thriftStruct
	// needsArrow says that only a schema of Arrow's tells some type: a duration, or to polars, that JSON is text.
	needsArrow bool
}

// A schemaPlace is a group of the schema, with the levels that hold inside it.
type schemaPlace struct {
	path     []string
	rep, def uint8
}

func (p schemaPlace) enter(name string, repetition int32) schemaPlace {
	p.path = append(slices.Clip(p.path), name)
	if len(p.path) >= maxDepth {
		refuse("cannot write Parquet: the field %q is over the limit of %d levels", p.path[0], maxDepth)
	}
	if repetition != fieldRequired {
		p.def++
	}
	if repetition == fieldRepeated {
		p.rep++
	}
	return p
}

func (l *schemaWriter) root(of *arrow.Schema) []*shredder {
	l.addGroup("schema", fieldRequired, of.NumFields(), nil)
	return l.fields(of.Fields(), schemaPlace{})
}

func (l *schemaWriter) addGroup(name string, repetition int32, children int, annotation thriftStruct) {
	l.elements = append(l.elements, append(thriftStruct{{elementRepetition, repetition}, {elementName, name}, {elementChildren, int32(children)}}, annotation...))
}

func (l *schemaWriter) fields(fields []arrow.Field, parent schemaPlace) (all []*shredder) {
	names := map[string]bool{}
	for _, f := range fields {
		if names[f.Name] {
			refuse("cannot write Parquet: two fields are named %q", f.Name)
		}
		names[f.Name], all = true, append(all, l.field(f, parent))
	}
	return all
}

func (l *schemaWriter) field(f arrow.Field, parent schemaPlace) *shredder {
	repetition := fieldRequired
	if f.Nullable {
		repetition = fieldOptional
	}
	at := parent.enter(f.Name, repetition)
	s := &shredder{Field: f, path: strings.Join(at.path, "."), def: at.def, rep: at.rep + 1}
	repeat := func(annotation thriftStruct, name string, fields ...arrow.Field) []*shredder {
		s.isList = true
		l.addGroup(f.Name, repetition, 1, annotation)
		l.addGroup(name, fieldRepeated, len(fields), nil)
		return l.fields(fields, at.enter(name, fieldRepeated))
	}
	switch t := f.Type.(type) {
	case *arrow.MapType:
		pair := repeat(annotate(legacyMap, logicalMap), "key_value", t.KeyField(), t.ItemField())
		s.children = []*shredder{{Field: arrow.Field{Type: t.Elem()}, path: s.path, children: pair}}
	case *arrow.ListType:
		element := t.ElemField()
		element.Name = "element"
		s.children = repeat(annotate(legacyList, logicalList), "list", element)
	case *arrow.StructType:
		if t.NumFields() == 0 {
			refuse("the struct %q cannot be written as Parquet, since it has no fields", f.Name)
		}
		l.addGroup(f.Name, repetition, t.NumFields(), nil)
		s.children = l.fields(t.Fields(), at)
	default:
		l.leaf(s, repetition, at)
	}
	return s
}

func (l *schemaWriter) leaf(s *shredder, repetition int32, at schemaPlace) {
	s.chunk = &chunkWriter{writer: l.writer, schemaPlace: at}
	annotation := s.chooseType()
	element := thriftStruct{{elementType, s.chunk.physical}}
	if s.chunk.physical == storedFixed {
		element = append(element, thriftField{elementWidth, int32(s.chunk.width)})
	}
	element = append(element, thriftField{elementRepetition, repetition}, thriftField{elementName, s.Name})
	l.elements = append(l.elements, append(element, annotation...))
	l.writer.chunks = append(l.writer.chunks, s.chunk)
	l.needsArrow = l.needsArrow || s.Type.ID() == arrow.DURATION || arrowdata.IsJSON(s.Field)
}

// annotate gives a type in both of Parquet's ways, since old readers know only the legacy one.
func annotate(legacy int32, logical int16, details ...thriftField) (annotation thriftStruct) {
	if legacy != legacyNone {
		annotation = thriftStruct{{elementLegacy, legacy}}
	}
	return append(annotation, thriftField{elementLogical, thriftStruct{{logical, thriftStruct(details)}}})
}

// chooseType sets how a leaf is stored, converted and ordered, and returns its annotation.
func (s *shredder) chooseType() thriftStruct {
	if fixed, ok := s.Type.(arrow.FixedWidthDataType); ok {
		s.arrowWidth = (fixed.BitWidth() + 7) / 8
	}
	s.appendTo = s.appendSame
	s.store(storedInt32, 4, orderOf[int32])
	if s.arrowWidth == 8 {
		s.store(storedInt64, 8, orderOf[int64])
	}
	switch s.Type.ID() {
	case arrow.INT8, arrow.INT16, arrow.INT32, arrow.INT64, arrow.UINT8, arrow.UINT16, arrow.UINT32, arrow.UINT64:
		return s.chooseInteger()
	case arrow.DECIMAL128, arrow.DECIMAL256:
		return s.chooseDecimal()
	case arrow.NULL:
		return annotate(legacyNone, logicalNull)
	case arrow.DATE32:
		return annotate(legacyDate, logicalDate)
	case arrow.TIME32, arrow.TIME64:
		return s.annotateTime(legacyTimeMillis, logicalTime, false)
	case arrow.TIMESTAMP:
		return s.annotateTime(legacyTimestampMillis, logicalTimestamp, s.Type.(*arrow.TimestampType).TimeZone != "")
	case arrow.DURATION: // a plain int64; see meaning.go
	case arrow.BOOL:
		s.appendTo = appendBools
		s.store(storedBool, 1, orderOf[uint8])
	case arrow.FLOAT16:
		s.store(storedFixed, 2, orderOfHalves)
		s.chunk.bounds.isFloat = true
		return annotate(legacyNone, logicalFloat16)
	case arrow.FLOAT32:
		s.store(storedFloat, 4, orderOf[float32])
		s.chunk.bounds.isFloat = true
	case arrow.FLOAT64:
		s.store(storedDouble, 8, orderOf[float64])
		s.chunk.bounds.isFloat = true
	case arrow.BINARY, arrow.LARGE_BINARY:
		s.appendTo = s.appendBinaries
		s.store(storedBinary, 0, orderBy(0, bytes.Compare))
	case arrow.STRING, arrow.LARGE_STRING:
		s.appendTo = s.appendBinaries
		s.store(storedBinary, 0, orderBy(0, bytes.Compare))
		s.chunk.bounds.isText = true
		if arrowdata.IsJSON(s.Field) {
			return annotate(legacyJSON, logicalJSON)
		}
		return annotate(legacyString, logicalString)
	case arrow.FIXED_SIZE_BINARY:
		if s.arrowWidth == 0 {
			s.refuseType()
		}
		s.store(storedFixed, s.arrowWidth, orderBy(s.arrowWidth, bytes.Compare))
		if arrowdata.IsUUID(s.Field) {
			return annotate(legacyNone, logicalUUID)
		}
	default:
		s.refuseType()
	}
	return nil
}

func (s *shredder) store(physical int32, width int, order valueOrder) {
	s.chunk.physical, s.chunk.width, s.chunk.bounds = physical, width, boundsWriter{order: order, width: width}
}

func (s *shredder) refuseType() {
	refuse("the field %q cannot be written as Parquet with the type %v; give it a plainer one", s.Name, s.Type)
}

func (s *shredder) chooseInteger() thriftStruct {
	switch s.Type.ID() {
	case arrow.INT8:
		s.appendTo = appendWidened[int8]
	case arrow.INT16:
		s.appendTo = appendWidened[int16]
	case arrow.UINT8:
		s.appendTo = appendWidened[uint8]
	case arrow.UINT16:
		s.appendTo = appendWidened[uint16]
	case arrow.UINT32:
		s.chunk.bounds.order = orderOf[uint32]
	case arrow.UINT64:
		s.chunk.bounds.order = orderOf[uint64]
	}
	legacy, signed := legacyUint8, arrow.IsSignedInteger(s.Type.ID())
	if signed {
		legacy = legacyInt8
	}
	legacy += int32(bits.TrailingZeros(uint(s.arrowWidth)))
	return annotate(legacy, logicalInteger, thriftField{1, int8(8 * s.arrowWidth)}, thriftField{2, signed})
}

func (s *shredder) chooseDecimal() thriftStruct {
	t := s.Type.(arrow.DecimalType)
	precision, scale := t.GetPrecision(), t.GetScale()
	switch {
	case precision < 1 || scale < 0 || scale > precision || int(precision) > 38*s.arrowWidth/16:
		s.refuseType()
	case precision <= 18:
		s.store(storedInt64, 8, orderOf[int64])
	case precision <= 38:
		s.store(storedFixed, 16, orderBy(16, compareSignedBytes))
	default:
		s.store(storedFixed, 32, orderBy(32, compareSignedBytes))
	}
	s.appendTo = s.appendDecimals
	annotation := annotate(legacyDecimal, logicalDecimal, thriftField{1, scale}, thriftField{2, precision})
	return slices.Insert(annotation, 1, thriftField{elementScale, scale}, thriftField{elementPrecision, precision})
}

// annotateTime gives the legacy annotation also to a time without a zone, as LogicalTypes.md requires.
func (s *shredder) annotateTime(legacy int32, logical int16, isUTC bool) thriftStruct {
	var unit int16
	switch s.Type.(arrow.TemporalWithUnit).TimeUnit() {
	case arrow.Millisecond:
		unit = 1
	case arrow.Microsecond:
		unit, legacy = 2, legacy+1
	case arrow.Nanosecond:
		unit, legacy = 3, legacyNone
	default:
		s.refuseType()
	}
	return annotate(legacy, logical, thriftField{1, isUTC}, thriftField{2, thriftStruct{{unit, thriftStruct{}}}})
}
