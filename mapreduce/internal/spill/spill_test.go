package spill

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

type record struct{ key, value string }

// randomRecords have keys that repeat, share prefixes, and outgrow the index.
func randomRecords(n int) []record {
	random := rand.New(rand.NewPCG(1, 2))
	stems := []string{"", "\x00", "a", "longer than a prefix", strings.Repeat("z", MaxBoundSize-1)}
	records := make([]record, n)
	for i := range records {
		key := stems[random.IntN(len(stems))] + fmt.Sprint(random.IntN(300))[1:]
		records[i] = record{key, fmt.Sprint(i, ",")}
	}
	return records
}

func sorted(records []record) []record {
	return slices.SortedStableFunc(slices.Values(records), func(a, b record) int { return strings.Compare(a.key, b.key) })
}

func sortToRun(t *testing.T, records []record, budget int64, combine CombineFunc) (string, Summary, int) {
	t.Helper()
	dir := t.TempDir()
	s := NewSorter(filepath.Join(dir, "spill"), budget, combine)
	for _, r := range records {
		if err := s.Add([]byte(r.key), []byte(r.value)); err != nil {
			t.Fatal(err)
		}
	}
	path := filepath.Join(dir, "run")
	summary, err := s.Finish(path)
	if err != nil {
		t.Fatal(err)
	}
	return path, summary, s.Spills()
}

func read(path string, keys Range) ([]record, error) {
	span, err := Find(path, keys)
	if err != nil {
		return nil, err
	}
	m, err := Merge([]Span{span}, "")
	if err != nil {
		return nil, err
	}
	defer m.Close()
	var records []record
	for m.Next() {
		key, value := m.Record()
		records = append(records, record{string(key), string(value)})
	}
	return records, m.Err()
}

func TestResultDoesNotDependOnTheBudget(t *testing.T) {
	records := randomRecords(20_000)
	digests := map[uint64]bool{}
	for budget, minSpills := range map[int64]int{1 << 30: 0, 2 * slabSize: 2, slabSize + 200*entryCost: fanIn + 1} {
		path, summary, spills := sortToRun(t, records, budget, nil)
		if got, err := read(path, Range{}); err != nil || !slices.Equal(got, sorted(records)) {
			t.Errorf("budget %d: not a stable sort of the input (%v)", budget, err)
		}
		if spills < minSpills {
			t.Errorf("budget %d: %d spills, want at least %d", budget, spills, minSpills)
		}
		digests[summary.Digest] = true
	}
	_, other, _ := sortToRun(t, records[1:], 1<<30, nil)
	if len(digests) != 1 || digests[other.Digest] {
		t.Errorf("digests of the same records: %v; of others: %v", digests, other.Digest)
	}
}

func TestCombineSeesValuesInOrderAcrossSpills(t *testing.T) {
	records := randomRecords(20_000)
	var want []record
	for _, r := range sorted(records) {
		if n := len(want); n > 0 && want[n-1].key == r.key {
			want[n-1].value += r.value
		} else {
			want = append(want, r)
		}
	}
	concatenate := func(dst, a, b []byte) ([]byte, error) { return append(append(dst, a...), b...), nil }
	path, _, _ := sortToRun(t, records, 2*slabSize, concatenate)
	if got, err := read(path, Range{}); err != nil || !slices.Equal(got, want) {
		t.Errorf("got %d records (%v), which differ from the %d wanted", len(got), err, len(want))
	}
}

func TestAdjacentRangesHoldEachRecordOnce(t *testing.T) {
	records := randomRecords(20_000)
	path, summary, _ := sortToRun(t, records, 1<<30, nil)
	if len(summary.Samples) < 10 {
		t.Fatalf("only %d samples", len(summary.Samples))
	}
	var got []record
	var start []byte
	for _, limit := range append(summary.Samples[1:], nil) {
		part, err := read(path, Range{start, limit})
		if err != nil {
			t.Fatal(err)
		}
		got, start = append(got, part...), limit
	}
	if !slices.Equal(got, sorted(records)) {
		t.Errorf("the ranges hold %d records, which differ from the %d written", len(got), len(records))
	}
}

func TestEmptyRun(t *testing.T) {
	path, _, _ := sortToRun(t, nil, 1<<30, nil)
	if got, err := read(path, Range{}); err != nil || len(got) != 0 {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestEveryFlipAndCutIsDamage(t *testing.T) {
	path, _, _ := sortToRun(t, randomRecords(20), 1<<30, nil)
	sound, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	for i := range sound {
		flipped := slices.Clone(sound)
		flipped[i] ^= 1 << (i % 8)
		for name, data := range map[string][]byte{"flip": flipped, "cut": sound[:i]} {
			if err := os.WriteFile(path, data, 0o600); err != nil {
				t.Fatal(err)
			}
			if _, err := read(path, Range{}); !errors.As(err, new(*DamageError)) {
				t.Errorf("%s at %d: got %v", name, i, err)
			}
		}
	}
}
