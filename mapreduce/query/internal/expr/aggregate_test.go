package expr

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/internal/format/value"
)

func aggregatesOf(scope *Scope, list string) (*Aggregates, error) {
	items, err := ParseList(list)
	if err != nil {
		return nil, err
	}
	return scope.Aggregates(items)
}

// aggregateApart shuffles the values of the column x among several states, and merges those.
func aggregateApart(t *testing.T, random *rand.Rand, typ, list string, values []string) string {
	scope := scopeOf(t, "x "+typ)
	a, err := aggregatesOf(scope, list)
	if err != nil {
		t.Fatal(err)
	}
	states := []State{a.NewState(), a.NewState(), a.NewState()}[:1+random.IntN(3)]
	for _, i := range random.Perm(len(values)) {
		err = a.Read(rowOf(t, scope, `{"x":`+values[i]+`}`))
		if err != nil {
			t.Fatal(err)
		}
		a.Add(states[random.IntN(len(states))])
	}
	for _, state := range states[1:] {
		err = a.Merge(states[0], string(a.Append(nil, state)))
		if err != nil {
			t.Fatal(err)
		}
	}
	row, err := a.Result(nil, states[0])
	if err != nil {
		return err.Error()
	}
	var texts []string
	for i, v := range row {
		if !v.IsNull() && v.Kind() != a.Schema[i].Type.Kind {
			t.Errorf("%s is of the type %v, but gave a %v", a.Schema[i].Name, a.Schema[i].Type, v.Kind())
		}
		texts = append(texts, string(value.AppendJSON(nil, v, a.Schema[i].Type)))
	}
	return strings.Join(texts, " ")
}

func TestAggregatesDoNotDependOnHowRowsAreDivided(t *testing.T) {
	const all, most = "count(*), count(x), sum(x), avg(x), min(x), max(x)", "99999999999999999999999999999999999999"
	random := rand.New(rand.NewPCG(1, 1))
	for _, c := range []struct{ typ, list, values, want string }{
		{"int", all, "", "0 0 null null null null"},
		{"int", all, "null null", "2 0 null null null null"},
		{"int", all, "1 null -4 9", "4 3 6 2.0 -4 9"},
		{"int", "sum(x), mean(x)", "9223372036854775807 9223372036854775807 3", "18446744073709551617 6.148914691236517e+18"},
		{"decimal(9,1)", all, "0.1 0.10 0.2 0.3 0.300", "5 5 1.0 0.2 0.1 0.3"},
		{"decimal(9,2)", "sum(x), min(x)", "1.5 1.125", "2.625 1.125"},
		{"decimal", "sum(x)", most + " " + most + " -" + most, most},
		{"decimal", "sum(x)", most + " 1", "sum(x): the result has more than the 38 digits of a decimal; sum float(x) to round it instead"},
		{"float", "sum(x)", "1e100 1 -1e100 0.1 0.1 0.1", "1.3"},
		{"float", "min(x), max(x)", "0.0 -0.0 0e0", "0.0 0.0"},
		{"float", all, "1 NaN Infinity", `3 3 "NaN" "NaN" 1.0 "NaN"`},
		{"text", "min(x), max(x), max(upper(x))", `"b" "" "é" "Z" null`, `"" "é" "É"`},
		{"timestamp", "min(x)", `"2026-03-01T10:00:00+01:00" "2026-03-01T09:00:00.000Z"`, `"2026-03-01T09:00:00Z"`},
		{"int", "sum(x > 1), round(100 * sum(x > 1) / COUNT(), 1), max(x) - min(x)", "1 2 5", "2 66.7 4"},
		{"int", "", "1 2", ""},
	} {
		for range 20 {
			got := aggregateApart(t, random, c.typ, c.list, strings.Fields(c.values))
			if got != c.want {
				t.Errorf("%s of %s\n got %s\nwant %s", c.list, c.values, got, c.want)
				break
			}
		}
	}
}

func TestMistakesInAggregatesAreRefused(t *testing.T) {
	cases(`
		n → n has a value for each row
		sum(n) + n → n has a value for each row
		sum(max(n)) → not within another
		sum() → write sum(x)
		max(n, 1) → write max(x)
		sum(zip) → zip is text, not a number
		mean(ts) → ts is timestamp, not a number
		count("zip") → write zip for the column
		summ(n) → did you mean sum?
		sum(pirce) → did you mean price?`,
		func(list, want string) {
			_, err := aggregatesOf(scopeOf(t, eventFields), list)
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: %v, want %s", list, err, want)
			}
		})
}

// Cumulative runs have stored these bytes.
func TestAStoredStateIsMerged(t *testing.T) {
	const stored = "\x01\x02\x02\x04" + "\x01\x04\x02\x04\x03\x02\xac\x02\x00" + "\x01\x04\x02\x02\x85\x02a"
	a, err := aggregatesOf(scopeOf(t, eventFields), "count(), mean(price), min(s)")
	if err != nil {
		t.Fatal(err)
	}
	state := a.NewState()
	err = a.Merge(state, stored)
	row, _ := a.Result(nil, state)
	if err != nil || fmt.Sprint(row[0].Int(), row[1].Float(), row[2].Text()) != "2 0.75a" || string(a.Append(nil, state)) != stored {
		t.Errorf("got %v, %v", row, err)
	}
	for _, foreign := range []string{stored[:4], stored + stored[:4], "\x01\x00"} {
		if a.Merge(a.NewState(), foreign) == nil {
			t.Errorf("%x was taken for a state", foreign)
		}
	}
}

func TestAddingARowDoesNotAllocate(t *testing.T) {
	scope := scopeOf(t, eventFields)
	a, err := aggregatesOf(scope, "count(), sum(big), sum(price), mean(f), max(ts), min(s)")
	if err != nil {
		t.Fatal(err)
	}
	row, state := rowOf(t, scope, event), a.NewState()
	add := func() {
		err = a.Read(row)
		a.Add(state)
	}
	allocations := testing.AllocsPerRun(100, add)
	if allocations > 0 || err != nil {
		t.Errorf("it allocates %v times: %v", allocations, err)
	}
}

func BenchmarkAdd(b *testing.B) {
	for _, list := range []string{"count()", "sum(n)", "sum(price)", "sum(f)", "max(ts)"} {
		scope := scopeOf(b, eventFields)
		a, err := aggregatesOf(scope, list)
		if err != nil {
			b.Fatal(err)
		}
		row, state := rowOf(b, scope, event), a.NewState()
		b.Run(list, func(b *testing.B) {
			for b.Loop() {
				_ = a.Read(row)
				a.Add(state)
			}
		})
	}
}
