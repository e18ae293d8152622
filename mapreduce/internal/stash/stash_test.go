package stash_test

import (
	"encoding/json"
	"math/big"
	"math/rand"
	"net/netip"
	"path/filepath"
	"reflect"
	"slices"
	"testing"
	"testing/quick"
	"time"

	"github.com/gfskit/gfskit/mapreduce/internal/stash"
)

// expectBack checks that values come back by group, and otherwise in order.
func expectBack[T any](t *testing.T, s *stash.Stash[T], values []T, groups int) {
	t.Helper()
	want, got := make([][]T, groups), make([][]T, groups)
	for i, value := range values {
		group := i * 7 % groups
		want[group] = append(want[group], value)
		if ok, err := s.Add(uint32(group), value); !ok || err != nil {
			t.Fatalf("%#v is not taken: %v", value, err)
		}
	}
	var order []uint32
	err := s.Drain(func(group uint32, value T) error {
		got[group], order = append(got[group], value), append(order, group)
		return nil
	})
	if err != nil || !slices.IsSorted(order) || !reflect.DeepEqual(got, want) {
		t.Fatalf("got %.500v in the groups %.100v, and %v; want %.500v", got, order, err, want)
	}
}

func newStash[T any](t *testing.T) *stash.Stash[T] {
	return stash.New[T](filepath.Join(t.TempDir(), "stash"), 512<<10)
}

func TestRandomValuesComeBackThroughSpills(t *testing.T) {
	type row struct {
		Flag   bool
		Text   string
		Small  *int8
		Pairs  [2][]float32
		Counts map[string]*uint16
		Nested []struct{ A, B string }
		None   []struct{}
	}
	random := rand.New(rand.NewSource(1))
	rows := make([]row, 600)
	for i := range rows {
		value, _ := quick.Value(reflect.TypeFor[row](), random)
		rows[i] = value.Interface().(row)
	}
	s := newStash[row](t)
	expectBack(t, s, rows, 300)
	expectBack(t, s, rows[:10], 3) // it can be used again
}

type list struct {
	Next *list
	Any  any
}

type hidden struct {
	name    string
	at      time.Time
	tags    map[string]any
	amount  *big.Int
	pointer *int
}

func TestNothingThatAFormatCanSeeIsLost(t *testing.T) {
	india := time.Date(2026, 3, 1, 2, 3, 4, 5, time.FixedZone("IST", 19800))
	expectBack(t, newStash[any](t), []any{
		nil, []int(nil), []int{}, map[int]int(nil), map[int]int{}, (*int)(nil), int32(1), json.Number("1"), "\xff",
		time.Time{}, india, india.UTC(), india.Local(), &india, time.UTC,
		netip.MustParseAddr("10.0.0.1"), netip.MustParseAddr("fe80::1%eth0"), netip.Addr{},
		map[string]any{"a": []any{1.5, nil, map[string]any{}}}, list{Next: &list{Any: list{}}},
		hidden{name: "n", at: india, tags: map[string]any{"k": true}, amount: big.NewInt(-5)},
	}, 1)

	addresses := newStash[netip.Addr](t)
	address := netip.MustParseAddr("10.0.0.1")
	_, _ = addresses.Add(0, address)
	var got netip.Addr
	_ = addresses.Drain(func(_ uint32, value netip.Addr) error { got = value; return nil })
	if got != address { // which compares a pointer
		t.Errorf("got %v, want %v", got, address)
	}
}

func TestZonesThatAreParsedAnewDoNotFillIt(t *testing.T) {
	times := make([]time.Time, 20_000)
	for i := range times {
		times[i] = time.Unix(int64(i), 0).In(time.FixedZone("", 19800))
	}
	expectBack(t, newStash[time.Time](t), times, 2)
}

func TestWhatCannotBeCopiedIsDeclined(t *testing.T) {
	cycle := &list{}
	cycle.Next = cycle
	s := newStash[any](t)
	for i, value := range []any{cycle, func() {}, make(chan int), hidden{pointer: new(1)}, reflect.TypeFor[int]()} {
		if ok, err := s.Add(0, value); ok || err != nil {
			t.Errorf("value %d: Add returned %v, %v", i, ok, err)
		}
	}
	expectBack(t, s, []any{"after"}, 1)
}
