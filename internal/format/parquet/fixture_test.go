package parquet

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"
	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/pqarrow"
)

func nullable(name string, t arrow.DataType) arrow.Field {
	return arrow.Field{Name: name, Type: t, Nullable: true}
}

var events = arrow.NewSchema([]arrow.Field{
	{Name: "id", Type: arrow.PrimitiveTypes.Int64},
	nullable("note", arrow.BinaryTypes.String),
	nullable("ok", arrow.FixedWidthTypes.Boolean),
	nullable("small", arrow.PrimitiveTypes.Int8),
	nullable("price", &arrow.Decimal128Type{Precision: 20, Scale: 2}),
	nullable("user", arrow.StructOf(nullable("name", arrow.BinaryTypes.String), nullable("tags", arrow.ListOf(arrow.PrimitiveTypes.Int32)))),
	nullable("scores", arrow.MapOf(arrow.BinaryTypes.String, arrow.PrimitiveTypes.Float64)),
}, nil)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func parse(t testing.TB, schema *arrow.Schema, rows ...string) arrow.Record {
	t.Helper()
	batch, _, err := array.RecordFromJSON(memory.DefaultAllocator, schema, strings.NewReader("["+strings.Join(rows, ",")+"]"))
	check(t, err)
	return batch
}

func sample(t testing.TB, n int) arrow.Record {
	shapes := []string{
		`"note":"n%d","ok":true,"small":-3,"price":"-1.5","user":{"name":"a","tags":[1,null,2]},"scores":[{"key":"k","value":0.5},{"key":"l","value":null}]`,
		`"note":"m%d","ok":false,"user":{"tags":[]},"scores":[]`,
		`"price":"%d","user":{"name":""}`,
		`"note":"%d"`,
	}
	rows := make([]string, n)
	for i := range rows {
		rows[i] = fmt.Sprintf(`{"id":%d,`+shapes[i%len(shapes)]+"}", i*i-50, i%7)
	}
	return parse(t, events, rows...)
}

func asJSON(t testing.TB, batches ...arrow.Record) string {
	var rows strings.Builder
	for _, batch := range batches {
		check(t, array.RecordToJSON(batch, &rows))
	}
	return rows.String()
}

// byArrow writes a file with Arrow's own writer, which shares no code with the reader.
func byArrow(t testing.TB, batch arrow.Record, options ...parquet.WriterProperty) []byte {
	var file bytes.Buffer
	w, err := pqarrow.NewFileWriter(batch.Schema(), &file, parquet.NewWriterProperties(options...), pqarrow.DefaultWriterProps())
	check(t, err)
	check(t, w.Write(batch))
	check(t, w.Close())
	return file.Bytes()
}

func write(to io.Writer, schema *arrow.Schema, batches ...arrow.Record) error {
	w, err := NewWriter(to, schema, WriterOptions{})
	for i := 0; err == nil && i < len(batches); i++ {
		err = w.Write(batches[i])
	}
	if err != nil {
		return err
	}
	return w.Close()
}

func section(file []byte) *io.SectionReader {
	return io.NewSectionReader(bytes.NewReader(file), 0, int64(len(file)))
}

func each(whole *io.SectionReader, columns []string, yield func(arrow.Record) error) error {
	f, err := Open(whole, whole.Size())
	if err != nil {
		return err
	}
	request := Request{Path: "day=a%2Fb/n=__HIVE_DEFAULT_PARTITION__/x=1"}
	for _, name := range columns {
		request.Columns = append(request.Columns, Column{Name: name})
	}
	_, err = f.Read(request, yield)
	return err
}

func read(whole *io.SectionReader, columns ...string) (batches []arrow.Record, err error) {
	err = each(whole, columns, func(batch arrow.Record) error {
		batches = append(batches, batch)
		return nil
	})
	return batches, err
}
