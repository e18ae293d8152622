package spill

import (
	"bytes"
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
	m, err := Merge([]Span{span}, "", 0)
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

func TestCompressionResumesAfterRandomBytes(t *testing.T) {
	random, noise := rand.NewChaCha8([32]byte{}), make([]byte, 1000)
	var records []record
	for i := range 8000 {
		if clear(noise); i < 2000 {
			_, _ = random.Read(noise)
		}
		records = append(records, record{fmt.Sprintf("%04d", i), string(noise)})
	}
	path, summary, _ := sortToRun(t, records, 1<<30, nil)
	if got, err := read(path, Range{}); err != nil || !slices.Equal(got, records) {
		t.Errorf("got %d records (%v), which differ from the %d written", len(got), err, len(records))
	}
	if span, err := Find(path, Range{}); err != nil || span.Length > summary.Bytes/2 {
		t.Errorf("%d bytes are stored in %d (%v)", summary.Bytes, span.Length, err)
	}
}

func TestMergeInPassesKeepsSharedFiles(t *testing.T) {
	spans := make([]Span, 4)
	for i := range spans {
		path, _, _ := sortToRun(t, randomRecords(10), 1<<30, nil)
		span, err := Find(path, Range{})
		if err != nil {
			t.Fatal(err)
		}
		span.Shared = i%2 == 0
		spans[i] = span
	}
	m, err := Merge(spans, filepath.Join(t.TempDir(), "merge"), 0)
	if err != nil {
		t.Fatal(err)
	}
	m.Close()
	for _, span := range spans {
		if _, err := os.Stat(span.Path); (err == nil) != span.Shared {
			t.Errorf("shared = %v, and the file gives %v", span.Shared, err)
		}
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
	path, _, _ := sortToRun(t, records, 2*slabSize, concatenate)
	if got, err := read(path, Range{}); err != nil || !slices.Equal(got, want) {
		t.Errorf("got %d records (%v), which differ from the %d wanted", len(got), err, len(want))
	}
}

func concatenate(dst []byte, values [][]byte) ([]byte, error) {
	return append(dst, bytes.Join(values, nil)...), nil
}

func TestValuesThatGrowAsTheyCombineStayBounded(t *testing.T) {
	var records []record
	var want, got strings.Builder
	for i := range 8000 {
		size := 1000
		if i == 5000 {
			size = 2 * batchBytes
		}
		records = append(records, record{"hot", fmt.Sprint(i, strings.Repeat("x", size))})
		want.WriteString(records[i].value)
	}
	path, _, _ := sortToRun(t, records, 3<<20, concatenate)
	combined, err := read(path, Range{})
	for _, r := range combined {
		if got.WriteString(r.value); len(r.value) > batchBytes && r != records[5000] {
			t.Errorf("a value has grown to %d bytes", len(r.value))
		}
	}
	if err != nil || len(combined) > 30 || got.String() != want.String() {
		t.Errorf("%d values of %d bytes, %v; want a few of %d", len(combined), got.Len(), err, want.Len())
	}
}

func TestMergeOfHugeRecordsKeepsToItsBudget(t *testing.T) {
	const budget = 4 << 20
	var spans []Span
	for i := range 20 {
		path, _, _ := sortToRun(t, []record{{"a", "small"}, {"b", fmt.Sprintf("%02d", i) + strings.Repeat("x", 1<<20)}}, 1<<30, nil)
		span, err := Find(path, Range{})
		if err != nil {
			t.Fatal(err)
		}
		spans = append(spans, span)
	}
	m, err := Merge(spans, filepath.Join(t.TempDir(), "merge"), budget)
	if err != nil {
		t.Fatal(err)
	}
	defer m.Close()
	huge, held := 0, 0
	for m.Next() {
		if key, value := m.Record(); string(key) == "b" {
			if want := fmt.Sprintf("%02d", huge); string(value[:2]) != want {
				t.Fatalf("record %s is in the place of %s", value[:2], want)
			}
			huge++
		}
	}
	for _, r := range m.readers {
		held += cap(r.blocks.raw) + cap(r.blocks.plain)
	}
	if m.Err() != nil || huge != len(spans) || held > budget {
		t.Errorf("%d huge records in %d bytes of memory, %v", huge, held, m.Err())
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
