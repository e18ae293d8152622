package mrparquet_test

import (
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrparquet"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

// tableOf writes JSON Lines as a table with the key k.
func tableOf[T any](t *testing.T, key func(T) string, lines ...string) (mrtest.Files, error) {
	result, err := mrtest.Run(t.Context(), &mapreduce.MapJob[T, T]{
		Input:  mapreduce.ReadJSONLines[T](),
		Map:    func(_ *mapreduce.Task, row T, emit func(T)) error { emit(row); return nil },
		Output: mapreduce.PartitionBy("k", key, mrparquet.Write[T](mrparquet.WriteOptions{})),
	}, mrtest.Options{Inputs: mrtest.Files{"in": strings.Join(lines, "\n")}})
	if err != nil {
		return nil, err
	}
	return result.Partitions, nil
}

func expectRoundTrip[T any](t *testing.T, key func(T) string, lines ...string) mrtest.Files {
	t.Helper()
	table, err := tableOf(t, key, lines...)
	if err != nil {
		t.Fatal(err)
	}
	expectRows[T](t, nil, table, lines...)
	return table
}

type keyed[K any] struct {
	K K `parquet:"k"`
	N int
}

func TestAKeyThatIsAColumnIsStoredOnlyInTheDirectory(t *testing.T) {
	table := expectRoundTrip(t, func(r keyed[string]) string { return r.K }, `{"K":"a/b","N":1}`)
	_, err := rowsAsJSON[keyed[string]](t, mrparquet.ReadOptions{}, mrtest.Options{Inputs: mrtest.Files{"alone": table["k=a%2Fb/part.parquet"]}})
	expectFailure(t, err, `"k"`)

	expectRoundTrip(t, func(keyed[string]) string { return "" }, `{"K":"","N":1}`)
	expectRoundTrip(t, func(keyed[*string]) string { return "" }, `{"K":null,"N":1}`)
	expectRoundTrip(t, func(keyed[int8]) string { return "03" }, `{"K":3,"N":1}`)
	expectRoundTrip(t, func(keyed[bool]) string { return "true" }, `{"K":true,"N":1}`)
	type dated struct {
		K time.Time `parquet:"k,date"`
		N int
	}
	expectRoundTrip(t, func(r dated) string { return r.K.Format(time.DateOnly) }, `{"K":"2026-03-01T00:00:00Z","N":1}`)
	type alone struct {
		K string `parquet:"k"`
	}
	expectRoundTrip(t, func(r alone) string { return r.K }, `{"K":"a"}`)
}

func TestAColumnThatItsKeyWouldHideIsRefused(t *testing.T) {
	_, err := tableOf(t, func(r keyed[string]) string { return strings.ToLower(r.K) }, `{"K":"de"}`, `{"K":"DE"}`)
	expectFailure(t, err, `the partition k=de has "DE"`)
	_, err = tableOf(t, func(r keyed[time.Time]) string { return r.K.Format(time.DateOnly) }, `{}`)
	expectFailure(t, err, "rename one of them")
}

func TestAConditionLeavesOutTheNullPartition(t *testing.T) {
	table := expectRoundTrip(t, func(r keyed[string]) string { return r.K }, `{"K":"","N":1}`, `{"K":"fr","N":2}`)
	for _, c := range []mrparquet.Condition{{Column: "k", Op: "is not null"}, {Column: "k", Op: "!=", Value: "de"}, {Column: "k", Op: "<", Value: "x"}} {
		expectRows[keyed[string]](t, []mrparquet.Condition{c}, table, `{"K":"fr","N":2}`)
	}
	expectRows[keyed[string]](t, []mrparquet.Condition{{Column: "k", Op: "is null"}}, table, `{"K":"","N":1}`)
}
