package combine

import (
	"bytes"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
)

// A trace is a hash of a sequence of numbers. Joining two is associative, but tells their order.
type trace struct{ sum, scale uint64 }

func join(a, b trace) trace { return trace{a.sum*b.scale + b.sum, a.scale * b.scale} }

// randomKey has few different bytes, so that keys repeat, and differ in length or in one place only.
func randomKey(random *rand.Rand) []byte {
	key := make([]byte, random.IntN(2*maxShort))
	if random.IntN(2000) == 0 {
		key = make([]byte, maxBatchBytes)
	}
	for range min(len(key), 2) {
		key[random.IntN(len(key))] = []byte{0, 1, 0xff}[random.IntN(3)]
	}
	return key
}

func TestTableAgreesWithAMap(t *testing.T) {
	for budget, fits := range map[int64]bool{1 << 30: true, 128 << 10: false, 0: false} {
		got, want := map[string]trace{}, map[string]trace{}
		fold := func(into map[string]trace, key []byte, value trace) {
			into[string(key)] = join(into[string(key)], value)
		}
		yielded := 0
		table := NewTable(budget, join, func(key []byte, value trace) { fold(got, key, value); yielded++ })
		random := rand.New(rand.NewPCG(1, 2))
		for range 100_000 {
			key, value := randomKey(random), trace{random.Uint64(), 31}
			fold(want, key, value)
			table.Add(key, value)
			clear(key)
			if held := int64(cap(table.entries))*table.entryBytes() + int64(4*len(table.index)); budget > 0 && held > budget {
				t.Fatalf("the table holds %d bytes, above its budget of %d", held, budget)
			}
		}
		table.Drain()
		if !maps.Equal(got, want) {
			t.Errorf("budget %d: the values differ", budget)
		}
		if (yielded == len(want)) != fits {
			t.Errorf("budget %d: %d entries for %d keys", budget, yielded, len(want))
		}
	}
}

func TestWhatIsYieldedDoesNotDependOnTheHashSeed(t *testing.T) {
	var yielded [2][]string
	for i := range yielded {
		table := NewTable(64<<10, join, func(key []byte, _ trace) { yielded[i] = append(yielded[i], string(key)) })
		random := rand.New(rand.NewPCG(3, 4))
		for range 20_000 {
			table.Add(randomKey(random), trace{})
		}
		table.Drain()
	}
	if !slices.Equal(yielded[0], yielded[1]) {
		t.Error("two tables gave different records for the same input")
	}
}

func TestLongKeysWithOneHashStayApart(t *testing.T) {
	a, b := bytes.Repeat([]byte("a"), 20), bytes.Repeat([]byte("b"), 20)
	got := map[string]int{}
	table := NewTable(1<<20, func(a, b int) int { return a + b }, func(key []byte, n int) { got[string(key)] = n })
	for i, key := range [][]byte{a, b, a} {
		table.Add(key, 1)
		table.batch[i].key.low = table.batch[0].key.low
	}
	table.Drain()
	if want := map[string]int{string(a): 2, string(b): 1}; !maps.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestValuesLargerThanABatch(t *testing.T) {
	type large [maxBatchBytes]int16
	got := map[string]int16{}
	table := NewTable(1<<20, func(a, b large) large { return large{a[0] + b[0]} }, func(key []byte, v large) { got[string(key)] += v[0] })
	for i := range 60 {
		table.Add([]byte{byte(i % 20)}, large{1})
	}
	table.Drain()
	if len(got) != 20 || got["\x00"] != 3 {
		t.Errorf("got %v", got)
	}
}
