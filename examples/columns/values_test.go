package main

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/decimal128"
	"github.com/apache/arrow/go/v15/arrow/float16"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/gfskit/gfskit/mapreduce/mrparquet"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

func TestValuesAreExact(t *testing.T) {
	schema := arrow.NewSchema([]arrow.Field{
		{Name: "price", Type: &arrow.Decimal128Type{Precision: 38, Scale: 18}},
		{Name: "half", Type: arrow.FixedWidthTypes.Float16},
		{Name: "ratio", Type: arrow.PrimitiveTypes.Float64},
		{Name: "until", Type: arrow.FixedWidthTypes.Timestamp_ms},
	}, nil)
	row := array.NewRecordBuilder(memory.DefaultAllocator, schema)
	row.Field(0).(*array.Decimal128Builder).Append(decimal128.FromI64(4_990_000_000_000_000_000))
	row.Field(1).(*array.Float16Builder).Append(float16.FromBits(1))
	row.Field(2).(*array.Float64Builder).Append(math.NaN())
	row.Field(3).(*array.TimestampBuilder).Append(253402300799999)
	var file strings.Builder
	w, err := mrparquet.WriteBatches(schema).NewWriter(nil, &file)
	if err == nil {
		err = errors.Join(w.Write(row.NewRecord()), w.Close())
	}
	if err != nil {
		t.Fatal(err)
	}
	result, err := mrtest.Run(t.Context(), job(nil), mrtest.Options{Inputs: mrtest.Files{"in": file.String()}})
	const want = `{"price":"4.99","half":5.960464477539063e-08,"ratio":"NaN","until":"9999-12-31T23:59:59.999Z"}` + "\n"
	if err != nil || result.Output != want {
		t.Fatalf("got %+v, %v, want %s", result, err, want)
	}
}
