package mrparquet

import (
	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/format/parquet"
)

// ReadOptions choose the columns and the rows to read. The zero value reads all.
type ReadOptions struct {
	// Columns are those of the batches, in order. None means all, as each file has them.
	Columns []Column
	// Where leaves out every row that fails one of the conditions: Map never sees it,
	// however the file is cut into row groups. A row group whose statistics show that all
	// its rows fail is not fetched, and adds to the counter parquet_row_groups_skipped.
	Where []Condition
}

// A Column is a field to read. If every column has a Type, all batches have one schema.
type Column struct {
	// Name is as for [ReadBatches].
	Name string
	// Type, if set, is the type that the field has in every batch, where it is nullable.
	// A file may have any number type for a number, any date or timestamp for one of
	// those, any time or duration for one of those, binary for string or the reverse, and a UUID
	// for a string. A value that Type cannot hold is an error.
	// Of a struct, only the fields of Type are read.
	Type arrow.DataType
	// Optional gives nulls where a file lacks the field, or a nullable field within Type. It needs Type.
	Optional bool
}

// A Condition is a test of one column in each row, such as
//
//	Condition{Column: "price", Op: ">=", Value: 9.99}
//
// It compares what Map would see: the struct's field, or the batch's column. A null meets only
// "is null", unless an optional field makes a zero of it. A NaN meets only "!=" and "is not null".
type Condition struct {
	// Column may lead into structs, but not into lists or maps. It need not be one that
	// is read. In a file that lacks it, it is null if it is optional, and otherwise an error.
	Column string
	// Op is "=", "!=", "<", "<=", ">", ">=", "in", "is null" or "is not null".
	Op string
	// Value is a bool, a Go number or a *big.Rat for any number, a string or a []byte
	// for either, a time.Time for a date or a timestamp, or a time.Duration for a duration
	// or a time of day. For "in" it is a slice of those. A number is rounded to the size of a float
	// that it is compared with. Otherwise values are compared exactly, strings by their bytes.
	// A date is its midnight in UTC, where a timestamp without a zone is too.
	Value any
}

func (o ReadOptions) request() (r parquet.Request) {
	for _, c := range o.Columns {
		r.Columns = append(r.Columns, parquet.Column(c))
	}
	for _, c := range o.Where {
		r.Where = append(r.Where, parquet.Condition(c))
	}
	return r
}
