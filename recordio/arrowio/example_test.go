package arrowio_test

import (
	"bytes"
	"fmt"
	"log"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/gfskit/gfskit/recordio"
	"github.com/gfskit/gfskit/recordio/arrowio"
)

func Example() {
	schema := arrow.NewSchema([]arrow.Field{{Name: "city", Type: arrow.BinaryTypes.String}}, nil)
	builder := array.NewRecordBuilder(memory.DefaultAllocator, schema)
	defer builder.Release()

	var file bytes.Buffer
	w, err := arrowio.NewWriter(&file, schema, recordio.WriterConfig{})
	if err != nil {
		log.Panic(err)
	}
	for _, cities := range [][]string{{"Lima", "Oslo"}, {"Pune"}} {
		builder.Field(0).(*array.StringBuilder).AppendValues(cities, nil)
		batch := builder.NewRecord()
		if err := w.Add(batch); err != nil {
			log.Panic(err)
		}
		batch.Release()
	}
	if err := w.Flush(); err != nil {
		log.Panic(err)
	}
	file.Write(file.Bytes()) // stored twice, as after a retry

	r := recordio.NewReader(&file, recordio.ReaderConfig{})
	for batch, err := range arrowio.Batches(r.All(), nil) {
		if err != nil {
			log.Panic(err)
		}
		fmt.Println(batch.ID.Sequence, batch.Column(0))
	}
	// Output:
	// 0 ["Lima" "Oslo"]
	// 1 ["Pune"]
}
