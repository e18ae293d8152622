package typed

import (
	"fmt"
	"strings"
	"unsafe"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/gfskit/gfskit/internal/format/arrowdata"
)

// Rows are filled a column at a time, in blocks that stay in the processor's cache. A block
// is also about the most that one row, if it is kept, holds back from the garbage collector.
const blockRows, blockBytes = 256, 64 << 10

// A Decoder makes structs of the rows of batches. It is for one goroutine.
//
// The structs share no memory with a batch. The strings, slices and pointers of
// neighbouring rows are cut from common allocations, but do not overlap.
type Decoder[T any] struct {
	// Columns are the paths of those that are read. They go through lists, and end at a map.
	Columns [][]string
	// Absent are the paths of the optional fields for which the schema has no column.
	Absent [][]string

	decode decoder
	block  []T
}

// Decoder compiles the conversion from batches of a schema. It fails if a column is
// missing, or has a type of which no value would fit.
func (r Row[T]) Decoder(schema *arrow.Schema) (*Decoder[T], error) {
	var c compiler
	decode, err := c.structure(r.shape, schema.Fields(), nil)
	if err != nil {
		return nil, err
	}
	rows := max(1, min(blockRows, blockBytes/max(1, int(r.shape.Size()))))
	return &Decoder[T]{c.columns, c.absent, decode, make([]T, rows)}, nil
}

// Decode passes each row of a batch to yield, or else to bad, with its index and the
// reason why it does not fit. It returns the first error of either.
func (d *Decoder[T]) Decode(batch arrow.Record, yield func(T) error, bad func(row int, cause error) error) error {
	rows := int(batch.NumRows())
	columns := make([]arrow.ArrayData, batch.NumCols())
	for i, column := range batch.Columns() {
		columns[i] = column.Data()
	}
	whole := arrowdata.RangeOf(array.NewData(nil, rows, nil, columns, 0, 0), 0, rows)
	step := max(1, min(len(d.block), blockBytes*rows/max(1, sizeOf(whole.Data))))
	for start := 0; start < rows; start += step {
		block := d.block[:min(step, rows-start)]
		faulty := d.fill(block, whole, start) != nil
		for i := range block {
			var err error
			if faulty { // each row is tried by itself, to find those at fault
				err = d.fill(block[i:i+1], whole, start+i)
			}
			if err != nil {
				err = bad(start+i, err)
			} else {
				err = yield(block[i])
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func sizeOf(data arrow.ArrayData) (size int) {
	for _, buffer := range data.Buffers() {
		if buffer != nil {
			size += buffer.Len()
		}
	}
	for _, child := range data.Children() {
		size += sizeOf(child)
	}
	return size
}

func (d *Decoder[T]) fill(rows []T, whole span, start int) error {
	clear(rows)
	return d.decode(whole.Part(start, len(rows)), target{unsafe.Pointer(&rows[0]), unsafe.Sizeof(rows[0])})
}

// A decoder converts the values of a span, of which there is at least one. The targets start out zero.
type decoder func(span, target) error

// A span is some values of an array.
type span = arrowdata.Range

// words takes n numbers from the span's start on: its values, or its offsets.
func words[W any](s span, n int) []W {
	data := s.Buffer(1)
	return unsafe.Slice((*W)(unsafe.Pointer(unsafe.SliceData(data))), len(data)/int(unsafe.Sizeof(*new(W))))[s.Start:][:n]
}

// A target is Go values at even distances, such as one field of a slice of structs.
type target struct {
	first  unsafe.Pointer
	stride uintptr
}

func (t target) at(i int) unsafe.Pointer { return unsafe.Add(t.first, uintptr(i)*t.stride) }
func (t target) from(i int) target       { return target{t.at(i), t.stride} }

// A site is a column and the field that it is read into.
type site struct {
	*shape
	column path
}

// misfit is the error of one value.
func (s site) misfit(value any) error {
	return fmt.Errorf("the column %q has %v, which does not fit %v", s.column, value, s.shape)
}

// A compiler makes the decoders of a row, and notes which columns they read.
type compiler struct {
	columns, absent [][]string
}

func (c *compiler) use(column path) { c.columns = append(c.columns, column) }

// nullable returns a decoder that takes nulls too. Those that it calls get none.
func (c *compiler) nullable(at site, column arrow.DataType) (decoder, error) {
	var onNull error
	if !at.canBeNil() && !at.tag.optional {
		onNull = fmt.Errorf("the column %q has a null, which does not fit %v; %s", at.column, at.shape, at.nullRemedy())
	}
	if column.ID() == arrow.NULL {
		c.use(at.column)
		return func(span, target) error { return onNull }, nil
	}
	if at.class == classPointer {
		return c.pointer(at, column)
	}
	decode, err := c.value(at, column)
	return func(src span, dst target) error {
		return eachRun(src, onNull, func(i, n int) error { return decode(src.Part(i, n), dst.from(i)) })
	}, err
}

// nullRemedy knows that the tag optional is about a field, and not about its elements.
func (s site) nullRemedy() string {
	if s.container == nil {
		return "make that a pointer, or tag it optional"
	}
	return fmt.Sprintf("make its elements pointers, as in %s*%s", strings.TrimSuffix(s.container.String(), s.Type.String()), s.Type)
}

// eachRun calls do for each run of values that are not null. A null ends it with onNull, unless that is nil.
func eachRun(src span, onNull error, do func(i, n int) error) error {
	for i := 0; i < src.N; {
		n, null := src.Part(i, src.N-i).FirstRun()
		err := onNull
		if !null {
			err = do(i, n)
		}
		if err != nil {
			return err
		}
		i += n
	}
	return nil
}

func (c *compiler) value(at site, column arrow.DataType) (decoder, error) {
	switch t := column.(type) {
	case *arrow.StructType:
		if at.class == classStruct {
			return c.structure(at.shape, t.Fields(), at.column)
		}
	case *arrow.MapType:
		if at.class == classMap {
			return c.mapping(at, t)
		}
	case *arrow.ListType:
		if at.class == classList {
			return c.list(at, t)
		}
	default:
		if decode := at.scalar(column); decode != nil {
			c.use(at.column)
			return decode, nil
		}
	}
	return nil, at.mismatch(column)
}

// mismatch says which type of field a column needs.
func (s site) mismatch(t arrow.DataType) error {
	kind, remedy := t.String(), "leave the field out"
	switch id := t.ID(); {
	case id == arrow.STRUCT:
		kind, remedy = "struct", "use a struct"
	case id == arrow.MAP:
		kind, remedy = "map", "use a map"
	case id == arrow.LIST:
		kind, remedy = "list", "use a slice"
	case arrow.IsInteger(id) && s.class == classTime:
		remedy = "tag it millis, micros or nanos if the column counts those since 1970"
	case arrow.IsFloating(id):
		remedy = "use a float64"
	case arrow.IsInteger(id) || id == arrow.BOOL:
		remedy = "use the type " + kind
	case arrow.IsDecimal(id):
		remedy = "use a float64, or to keep every digit a string or a big.Rat"
	case t == arrowdata.UUID:
		remedy = "use a string or a [16]byte"
	case id == arrow.STRING || id == arrow.LARGE_STRING:
		kind, remedy = "string", "use a string, or a type with UnmarshalText"
	case arrow.IsBaseBinary(id) || id == arrow.FIXED_SIZE_BINARY:
		remedy = "use a []byte"
	case id == arrow.TIMESTAMP || id == arrow.DATE32:
		remedy = "use a time.Time"
	case id == arrow.TIME32 || id == arrow.TIME64 || id == arrow.DURATION:
		remedy = "use a time.Duration"
	}
	return fmt.Errorf("the column %q has the type %s, which cannot be read into %v; %s", s.column, kind, s.shape, remedy)
}
