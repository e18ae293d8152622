package spill

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// craftedRecords have keys that part from one another at every depth, by a byte or by their length.
func craftedRecords(random *rand.Rand) []record {
	alphabet := []string{"\x00", "\x01", "\xff", strings.Repeat("\x00", digitBytes), "a stretch that many keys share"}
	keys := []string{strings.Repeat("p", random.IntN(20))}
	records := make([]record, random.IntN(1<<random.IntN(13)))
	for i := range records {
		key := keys[len(keys)-1-random.IntN(min(len(keys), 1<<random.IntN(12)))]
		if random.IntN(3) > 0 && len(key) < 500 {
			key += alphabet[random.IntN(len(alphabet))]
			keys = append(keys, key)
		}
		records[i] = record{key, fmt.Sprint(i)}
	}
	random.Shuffle(len(records), func(i, j int) { records[i], records[j] = records[j], records[i] })
	return records
}

func TestSortAndMergeAgreeWithAStableSort(t *testing.T) {
	for seed := range uint64(150) {
		random := rand.New(rand.NewPCG(seed, 0))
		records := craftedRecords(random)
		budget := int64(slabSize + entryCost*(1+len(records)/(1+random.IntN(20))))
		for _, budget := range []int64{1 << 30, budget} {
			path, _, _ := sortToRun(t, records, budget, nil)
			if got, err := read(path, Range{}); err != nil || !slices.Equal(got, sorted(records)) {
				t.Fatalf("seed %d, budget %d: not a stable sort of the input (%v)", seed, budget, err)
			}
		}
	}
}
