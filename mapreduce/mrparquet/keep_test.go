package mrparquet_test

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/parquet"
	"github.com/apache/arrow/go/v15/parquet/file"
	"github.com/apache/arrow/go/v15/parquet/schema"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrparquet"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

// refused returns, as an input, the records for which bad is true, and those that do not fit T.
func refused[T any](t *testing.T, input mapreduce.Input[T], opts mrtest.Options, bad func(T) bool) mrtest.Options {
	t.Helper()
	opts.KeepBadRecords = true
	result, err := mrtest.Run(t.Context(), &mapreduce.MapJob[T, string]{
		Input: input, Output: mapreduce.WriteLines(),
		Map: func(_ *mapreduce.Task, record T, _ func(string)) error {
			if bad(record) {
				return errors.New("not this one")
			}
			return nil
		},
	}, opts)
	if err != nil {
		t.Fatal(err)
	}
	return mrtest.Options{Inputs: mrtest.Files{"dead": result.BadRecords}}
}

func TestABadRowIsKeptWithAllItsColumns(t *testing.T) {
	type stored struct {
		ID, Size int64
		Tags     []string
		Took     time.Duration
		At       time.Time
	}
	type narrow struct {
		ID   int64
		Size int8
	}
	type wide struct {
		stored
		Day string
	}
	var rows []stored
	for id := range int64(20_000) {
		rows = append(rows, stored{id, 1, []string{"a", "b"}[:1+id%2], time.Duration(id), time.Unix(id, 0).UTC()})
	}
	rows[9001].Size = 300
	opts := mrtest.Options{Inputs: mrtest.Files{"day=1/in": fileOf(t, rows[:10], rows[10:19_000], rows[19_000:])}, SplitBytes: 50_000}
	read := mrparquet.Read[narrow](mrparquet.ReadOptions{Where: where("id", "!=", 9000)})
	bad := func(row narrow) bool { return slices.Contains([]int64{3, 9002, 19_999}, row.ID) }

	dead := refused(t, read, opts, bad)
	if again := refused(t, read, dead, bad); again.Inputs["dead"] != dead.Inputs["dead"] || !strings.Contains(dead.Inputs["dead"], `"row":9002,"reason":"`) {
		t.Errorf("the bad records\n%sbecame\n%s", dead.Inputs["dead"], again.Inputs["dead"])
	}
	got, _, err := mrtest.Collect(t.Context(), mrparquet.Read[wide](mrparquet.ReadOptions{}), dead)
	if want := []wide{{rows[3], "1"}, {rows[9001], "1"}, {rows[9002], "1"}, {rows[19_999], "1"}}; err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, %v, want %v", got, err, want)
	}
	_, _, err = mrtest.Collect(t.Context(), read, dead)
	expectFailure(t, err, "day=1/in, at byte ", "row 9002: ")
}

func TestABadBatchIsKeptWithAllItsColumns(t *testing.T) {
	type row struct{ ID, Other int64 }
	opts := mrtest.Options{Inputs: mrtest.Files{"in": fileOf(t, []row{{1, 10}}, []row{{2, 20}, {3, 30}, {4, 40}, {5, 50}})}}
	read := mrparquet.ReadBatchesWith(mrparquet.ReadOptions{Columns: []mrparquet.Column{{Name: "ID"}}, Where: where("ID", "!=", 3)})
	dead := refused(t, read, opts, func(batch arrow.Record) bool { return batch.NumRows() > 1 })
	got, _, err := mrtest.Collect(t.Context(), mrparquet.Read[row](mrparquet.ReadOptions{}), dead)
	if err != nil || !slices.Equal(got, []row{{2, 20}, {4, 40}, {5, 50}}) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestAUUIDStaysOneInABadRow(t *testing.T) {
	leaf := schema.MustPrimitive(schema.NewPrimitiveNodeLogical("V", parquet.Repetitions.Required, schema.UUIDLogicalType{}, parquet.Types.FixedLenByteArray, 16, -1))
	var content bytes.Buffer
	w := file.NewParquetWriter(&content, schema.MustGroup(schema.NewGroupNode("schema", parquet.Repetitions.Required, schema.FieldList{leaf}, -1)))
	column, err := w.AppendBufferedRowGroup().Column(0)
	if err == nil {
		_, err = column.(*file.FixedLenByteArrayColumnChunkWriter).WriteBatch([]parquet.FixedLenByteArray{[]byte("0123456789:;<=>?")}, nil, nil)
	}
	if err != nil || w.Close() != nil {
		t.Fatal("cannot write the file:", err)
	}
	read := mrparquet.Read[one[string]](mrparquet.ReadOptions{})
	dead := refused(t, read, mrtest.Options{Inputs: mrtest.Files{"in": content.String()}}, func(one[string]) bool { return true })
	expectRows[one[string]](t, nil, dead.Inputs, `{"V":"30313233-3435-3637-3839-3a3b3c3d3e3f"}`)
}

// A rowNumbers makes several records of each batch.
type rowNumbers struct{}

func (rowNumbers) Read(t *mapreduce.Task, s *mapreduce.Split, yield func(int64) error) error {
	return mrparquet.ReadBatches().Read(t, s, func(batch arrow.Record) (err error) {
		for i := int64(0); i < batch.NumRows() && err == nil; i++ {
			err = yield(i)
		}
		return err
	})
}

func TestABatchIsNotKeptForOneOfItsRecords(t *testing.T) {
	for bad := range int64(2) {
		_, err := mrtest.Run(t.Context(), &mapreduce.MapJob[int64, string]{
			Input: rowNumbers{}, Output: mapreduce.WriteLines(),
			Map: func(_ *mapreduce.Task, row int64, _ func(string)) error {
				if row == bad {
					return errors.New("not this one")
				}
				return nil
			},
		}, mrtest.Options{Inputs: mrtest.Files{"in": fileOf(t, []one[int]{{1}, {2}})}, KeepBadRecords: true})
		expectFailure(t, err, "would come twice")
	}
}

func TestARowThatDoesNotFitIsKeptAndLeavesNoTrace(t *testing.T) {
	type item struct {
		Name *string
		Tags map[string][]bool
	}
	type order struct {
		K     string `parquet:"k"`
		Items []item
		Price string `parquet:"price,decimal(5,2)"`
		Note  []byte `parquet:"-"`
		Text  string
	}
	job := &mapreduce.MapJob[order, order]{
		Input: mapreduce.ReadJSONLines[order](),
		Map: func(_ *mapreduce.Task, o order, emit func(order)) error {
			o.Text += string(o.Note)
			emit(o)
			return nil
		},
		Output: mapreduce.PartitionBy("k", func(o order) string { return o.K }, mrparquet.Write[order](mrparquet.WriteOptions{})),
	}
	// Two parts are open, so the rows of c and d wait on disk. The partition z has only a bad row.
	var lines, good []string
	for i, key := range strings.Fields("z! a a! a? a b b! c c? c! c d a") {
		items := []string{`null`, `[{"Name":null,"Tags":{"x":[true,false],"y":null}},{"Name":"n","Tags":null}]`, `[{"Name":"m","Tags":{}}]`}[(i*2+1)%3]
		price, note := "1.50", "null"
		switch key[1:] {
		case "!":
			price = "1000"
		case "?":
			note = `"/w=="`
		}
		lines = append(lines, fmt.Sprintf(`{"K":%q,"Items":%s,"Price":%q,"Note":%s,"Text":"t%d"}`, key[:1], items, price, note, i))
		if len(key) == 1 {
			good = append(good, lines[i])
		}
	}
	opts := mrtest.Options{Inputs: mrtest.Files{"in": strings.Join(lines, "\n")}, TaskMemory: 32 << 20, KeepBadRecords: true}
	result, err := mrtest.Run(t.Context(), job, opts)
	if err != nil {
		t.Fatal(err)
	}
	if bad := result.BadRecords; len(result.Partitions) != 4 || strings.Count(bad, "does not fit") != 4 || strings.Count(bad, "not UTF-8") != 2 {
		t.Errorf("there are %d partitions, and the bad records\n%s", len(result.Partitions), bad)
	}
	slices.SortStableFunc(good, func(a, b string) int { return strings.Compare(a[:7], b[:7]) })
	expectRows[order](t, nil, result.Partitions, good...)
}
