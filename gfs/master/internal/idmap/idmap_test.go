package idmap

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestClonesBehaveLikeSeparateMaps(t *testing.T) {
	type pair struct {
		got  *Map[uint64, int]
		want map[uint64]int
	}
	random := rand.New(rand.NewPCG(1, 2))
	pairs := []pair{{new(Map[uint64, int]), map[uint64]int{}}}
	for step := range 50_000 {
		p := pairs[random.IntN(len(pairs))]
		key := random.Uint64N(3)<<32 | random.Uint64N(300)
		switch {
		case step%5000 == 4999:
			pairs = append(pairs, pair{new(p.got.Clone()), maps.Clone(p.want)})
		case random.IntN(2) == 0:
			p.got.Delete(key)
			delete(p.want, key)
		default:
			p.got.Set(key, step)
			p.want[key] = step
		}
	}
	for i, p := range pairs {
		if p.got.Len() != len(p.want) || !maps.Equal(maps.Collect(p.got.All()), p.want) {
			t.Fatalf("map %d differs from its model", i)
		}
		sorted := slices.Sorted(maps.Keys(p.want))
		tail := sorted[len(sorted)/2:]
		var keys []uint64
		for key := range p.got.From(tail[0]) {
			if value, ok := p.got.Get(key); !ok || value != p.want[key] {
				t.Fatalf("map %d: Get(%d) = %d, %v", i, key, value, ok)
			}
			keys = append(keys, key)
		}
		if !slices.Equal(keys, tail) {
			t.Fatalf("map %d: From gave %v, want %v", i, keys, tail)
		}
	}
}
