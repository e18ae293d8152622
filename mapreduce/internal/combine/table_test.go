package combine

import (
	"maps"
	"math/rand/v2"
	"testing"
)

func TestTableAgreesWithAMap(t *testing.T) {
	for budget, wantFull := range map[int64]bool{1 << 30: false, 16 << 10: true} {
		table := NewTable(budget, func(a, b int) int { return a + b })
		got, want := map[string]int{}, map[string]int{}
		drained, filled := 0, false
		collect := func(key []byte, n int) { got[string(key)] += n; drained++ }
		random := rand.New(rand.NewPCG(1, 2))
		for i := range 50_000 {
			key := make([]byte, random.IntN(13))
			for j := range key {
				key[j] = byte(random.IntN(2))
			}
			want[string(key)] += i
			if table.Add(key, i) {
				filled = true
				table.Drain(collect)
			}
		}
		table.Drain(collect)
		if !maps.Equal(got, want) {
			t.Errorf("budget %d: the sums differ", budget)
		}
		if filled != wantFull || !filled && drained != len(want) {
			t.Errorf("budget %d: filled = %v, with %d entries for %d keys", budget, filled, drained, len(want))
		}
	}
}
