package codec

import (
	"bytes"
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func checkOrder[T any](t *testing.T, gen *rapid.Generator[T], compare func(a, b T) int) {
	t.Helper()
	c, err := New[T]()
	if err != nil {
		t.Fatal(err)
	}
	rapid.Check(t, func(t *rapid.T) {
		a, b := gen.Draw(t, "a"), gen.Draw(t, "b")
		encoded := c.Append(nil, a)
		if got, want := bytes.Compare(encoded, c.Append(nil, b)), compare(a, b); got != want {
			t.Fatalf("the encodings compare as %d, the values as %d", got, want)
		}
		back, err := c.Decode(encoded)
		clear(encoded)
		if err != nil || compare(back, a) != 0 {
			t.Fatalf("decoded %v, %v", back, err)
		}
	})
}

// awkward strings are short and full of the bytes that the escaping uses.
var awkward = rapid.StringOfN(rapid.SampledFrom([]rune{0, 1, 'a'}), 0, 4, -1)

func TestScalarsKeepTheirOrder(t *testing.T) {
	checkOrder(t, rapid.Int64(), cmp.Compare)
	checkOrder(t, rapid.Int8(), cmp.Compare)
	checkOrder(t, rapid.Uint64(), cmp.Compare)
	checkOrder(t, rapid.Float32(), cmp.Compare)
	checkOrder(t, rapid.Float64(), cmp.Compare)
	checkOrder(t, rapid.SampledFrom([]float64{math.Inf(-1), math.Copysign(0, -1), 0, math.Inf(1)}), cmp.Compare)
	checkOrder(t, awkward, cmp.Compare)
	checkOrder(t, rapid.SliceOf(rapid.Byte()), bytes.Compare)
	checkOrder(t, rapid.Map(rapid.Int64(), func(ns int64) time.Time { return time.Unix(0, ns) }), time.Time.Compare)
}

func TestCompositesSortPartByPart(t *testing.T) {
	type record struct {
		Name  string
		Tags  []string
		Point [2]int
		Note  string
	}
	gen := rapid.Custom(func(t *rapid.T) record {
		small := rapid.IntRange(-1, 1)
		return record{
			awkward.Draw(t, "name"), rapid.SliceOfN(awkward, 0, 2).Draw(t, "tags"),
			[2]int{small.Draw(t, "x"), small.Draw(t, "y")}, awkward.Draw(t, "note"),
		}
	})
	checkOrder(t, gen, func(a, b record) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), slices.Compare(a.Tags, b.Tags),
			slices.Compare(a.Point[:], b.Point[:]), cmp.Compare(a.Note, b.Note))
	})
}

func TestMapsAndPointersSortByWhatTheyHold(t *testing.T) {
	entries := func(m map[string]string) (flat []string) {
		for _, key := range slices.Sorted(maps.Keys(m)) {
			flat = append(flat, key, m[key])
		}
		return flat
	}
	checkOrder(t, rapid.MapOfN(awkward, awkward, 0, 3), func(a, b map[string]string) int {
		return slices.Compare(entries(a), entries(b))
	})
	held := func(p *string) []string {
		if p == nil {
			return nil
		}
		return []string{*p}
	}
	checkOrder(t, rapid.Ptr(awkward, true), func(a, b *string) int { return slices.Compare(held(a), held(b)) })
}

func refusal[T any]() error {
	_, err := New[T]()
	return err
}

func TestTypesWithoutAnEncodingAreNamed(t *testing.T) {
	type tree struct{ Children []tree }
	for want, err := range map[string]error{
		"chan int is not":     refusal[map[string]chan int](),
		"func() is not":       refusal[[]*func()](),
		"interface {} is not": refusal[any](),
		"field hidden":        refusal[struct{ hidden int }](),
		"contains itself":     refusal[tree](),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestCutOffEncodingIsAnError(t *testing.T) {
	type pair struct {
		S string
		N int
	}
	c, _ := New[pair]()
	whole := c.Append(nil, pair{"a\x00b", 1 << 20})
	for n := range whole {
		if v, err := c.Decode(whole[:n]); err == nil {
			t.Errorf("%d of %d bytes decoded as %v", n, len(whole), v)
		}
	}
}

func TestAReversedFieldSortsDownwards(t *testing.T) {
	type record struct {
		Name string `mapreduce:"reverse"`
		N    int
		Tags []string `mapreduce:"reverse"`
		Note string   `mapreduce:"reverse"`
	}
	gen := rapid.Custom(func(t *rapid.T) record {
		return record{awkward.Draw(t, "name"), rapid.IntRange(-1, 1).Draw(t, "n"), rapid.SliceOfN(awkward, 0, 2).Draw(t, "tags"), awkward.Draw(t, "note")}
	})
	checkOrder(t, gen, func(a, b record) int {
		return cmp.Or(cmp.Compare(b.Name, a.Name), cmp.Compare(a.N, b.N), slices.Compare(b.Tags, a.Tags), cmp.Compare(b.Note, a.Note))
	})
}
