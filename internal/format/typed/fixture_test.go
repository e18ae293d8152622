package typed

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"
)

var (
	prim = arrow.PrimitiveTypes
	text = arrow.BinaryTypes.String
)

// one is a row of one column.
type one[V any] struct{ A V }

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func expectError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got the error %v, want one with %s", err, want)
	}
}

func expect[V any](t *testing.T, got, want V) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func named(name string, t arrow.DataType) arrow.Field {
	return arrow.Field{Name: name, Type: t, Nullable: true}
}

func batchOf(t testing.TB, rows string, fields ...arrow.Field) arrow.Record {
	t.Helper()
	batch, _, err := array.RecordFromJSON(memory.DefaultAllocator, arrow.NewSchema(fields, nil), strings.NewReader("["+rows+"]"), array.WithUseNumber())
	check(t, err)
	return batch
}

// column makes a batch of the column a from values in JSON.
func column(t testing.TB, of arrow.DataType, values ...string) arrow.Record {
	t.Helper()
	return batchOf(t, `{"a":`+strings.Join(values, `},{"a":`)+"}", named("a", of))
}

// decode returns the rows that fit, and the index and the error of each other.
func decode[T any](batch arrow.Record) (rows []T, bad []string, err error) {
	row, err := Describe[T]("col")
	if err != nil {
		return nil, nil, err
	}
	d, err := row.Decoder(batch.Schema())
	if err != nil {
		return nil, nil, err
	}
	err = d.Decode(batch, func(row T) error {
		rows = append(rows, row)
		return nil
	}, func(row int, cause error) error {
		bad = append(bad, fmt.Sprint(row, ": ", cause))
		return nil
	})
	return rows, bad, err
}

// expectValues prints the only field of each row of a batch, or "bad".
func expectValues[T any](t *testing.T, batch arrow.Record, want string) {
	t.Helper()
	rows, bad, err := decode[T](batch)
	check(t, err)
	var got []string
	for i := range batch.NumRows() {
		if len(bad) > 0 && strings.HasPrefix(bad[0], fmt.Sprint(i, ":")) {
			got, bad = append(got, "bad"), bad[1:]
		} else {
			got, rows = append(got, fmt.Sprint(reflect.ValueOf(rows[0]).Field(0))), rows[1:]
		}
	}
	expect(t, strings.Join(got, "; "), want)
}

func decodeError[T any](batch arrow.Record) error {
	_, _, err := decode[T](batch)
	return err
}

func encode[T any](rows ...T) (arrow.Record, error) {
	row, err := Describe[T]("col")
	if err != nil {
		return nil, err
	}
	e, err := row.Encoder()
	for i := 0; err == nil && i < len(rows); i++ {
		err = e.Add(rows[i])
	}
	if err != nil {
		return nil, err
	}
	return e.Take(), nil
}

func encodeError[T any](rows ...T) error {
	_, err := encode(rows...)
	return err
}
