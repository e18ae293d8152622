package arrowio_test

import (
	"bytes"
	"errors"
	"fmt"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/gfskit/gfskit/recordio"
	"github.com/gfskit/gfskit/recordio/arrowio"
)

func number(t testing.TB, n int) arrow.Record { return batchOf(t, column(t, int64s, fmt.Sprint(n))) }

func valueOf(batch arrow.Record) int64 { return batch.Column(0).(*array.Int64).Value(0) }

func fileOf(t *testing.T, records ...[]byte) []byte {
	var file bytes.Buffer
	w := recordio.NewWriter(&file, recordio.WriterConfig{})
	for _, record := range records {
		must(t, w.Add(record))
		must(t, w.Flush())
	}
	return file.Bytes()
}

func TestMismatchNamesTheFirstField(t *testing.T) {
	a, b := field("a", int32s), field("b", arrow.StructOf(field("x", texts)))
	tagged := a
	tagged.Metadata = arrow.MetadataFrom(map[string]string{"k": "v"})
	for want, fields := range map[string][]arrow.Field{
		`field "a" is int64 in the batch but int32 in the writer`:                 {field("a", int64s), field("z", texts)},
		`field "a" is not nullable in the batch but nullable in the writer`:       {{Name: "a", Type: int32s}, b},
		`field "a" has the metadata ["k": "v"] in the batch but [] in the writer`: {tagged, b},
		`field "b.x" is bool in the batch but utf8 in the writer`:                 {a, field("b", arrow.StructOf(field("x", bools)))},
		`field "b" is in the writer but not in the batch`:                         {a},
		`field "c\n" is in the batch but not in the writer`:                       {a, b, field("c\n", texts)},
		`the batch has field "b" where the writer has "a"`:                        {b, a},
	} {
		var file bytes.Buffer
		w, err := arrowio.NewWriter(&file, schemaOf(a, b), recordio.WriterConfig{})
		must(t, err)
		err = w.Add(array.NewRecordBuilder(memory.DefaultAllocator, schemaOf(fields...)).NewRecord())
		if !errors.Is(err, arrowio.ErrSchema) || err.Error() != "the schemas differ: "+want {
			t.Errorf("got %v, want %s", err, want)
		}
		if must(t, w.Flush()); file.Len() > 0 {
			t.Error("a refused batch was written")
		}
	}
}

func TestBatchesStopAtABadRecordAndGoOnAfterIt(t *testing.T) {
	file := fileOf(t, encode(t, number(t, 0)), encode(t, batchOf(t, column(t, texts, `"a"`))), []byte("plain text"), encode(t, number(t, 3)))
	batches := arrowio.Batches(recordio.NewReader(bytes.NewReader(file), recordio.ReaderConfig{}).All(), checked(t))
	var values []int64
	read := func() (last error) {
		for batch, err := range batches {
			if last = err; err == nil {
				values = append(values, valueOf(batch))
			}
		}
		return last
	}
	err := read()
	if wantText(t, err, `field "c0" is utf8 in this batch but int64 in the first`); !errors.Is(err, arrowio.ErrSchema) {
		t.Errorf("%v is not ErrSchema", err)
	}
	wantText(t, read(), ":2, in the block at byte")
	if must(t, read()); fmt.Sprint(values) != "[0 3]" {
		t.Errorf("got %v", values)
	}
}

func TestBatchesReportDamage(t *testing.T) {
	file := fileOf(t, encode(t, number(t, 0)))
	var errs []error
	for _, err := range arrowio.Batches(recordio.NewReader(bytes.NewReader(file[:len(file)-1]), recordio.ReaderConfig{}).All(), nil) {
		errs = append(errs, err)
	}
	var damage *recordio.DamageError
	if len(errs) != 1 || !errors.As(errs[0], &damage) {
		t.Errorf("got %v", errs)
	}
}

func TestOwnershipAndCursor(t *testing.T) {
	file := fileOf(t, encode(t, number(t, 0)), encode(t, number(t, 1)), encode(t, number(t, 2)))
	mem := checked(t)
	r := recordio.NewReader(bytes.NewReader(file), recordio.ReaderConfig{})
	var kept arrow.Record
	for batch, err := range arrowio.Batches(r.All(), mem) {
		if must(t, err); kept != nil {
			break
		}
		batch.Retain()
		kept = batch
	}
	if valueOf(kept) != 0 || mem.CurrentAlloc() == 0 {
		t.Error("a retained batch was not kept")
	}
	kept.Release()

	defer func() {
		if got := recover(); got != int64(2) {
			t.Errorf("got %v after the cursor, want 2", got)
		}
	}()
	r = recordio.NewReader(bytes.NewReader(file), recordio.ReaderConfig{After: r.Cursor()})
	for batch, err := range arrowio.Batches(r.All(), mem) {
		must(t, err)
		panic(valueOf(batch)) // which must neither leak the batch nor be swallowed
	}
}
