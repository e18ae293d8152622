package chaos

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestTheVerdictOnTheLoop(t *testing.T) {
	a, b := []event{{0, 0, "A"}, {0, 1, "A"}}, []event{{0, 2, "B"}, {0, 4, "B"}, {1, 0, "B"}}
	first := view{table: a, mirror: a, sums: []sum{{"A", 2, 1}}}
	for want, spoil := range map[string]func(*view){
		"<nil>":                                    func(*view) {},
		"{0 0 C} is there twice":                   func(v *view) { v.table = append(v.table, event{0, 0, "C"}) },
		"{0 3 } is there twice":                    func(v *view) { v.bad = append(v.bad, v.bad...) },
		"{1 2 B} was never sent":                   func(v *view) { v.table = append(v.table, event{1, 1, "B"}, event{1, 2, "B"}) },
		"but not record 3":                         func(v *view) { v.bad = nil },
		"0 records of producer 1":                  func(v *view) { v.table = v.table[:4] },
		"the table has the bad record":             func(v *view) { v.table, v.bad = append(v.table, v.bad...), nil },
		"is among the bad":                         func(v *view) { v.table, v.bad = v.table[1:], append(v.bad, a[0]) },
		"had 2 records of commit A, and now has 3": func(v *view) { v.table[2].Commit = "A" },
		"the mirror has 2 records of commit B":     func(v *view) { v.mirror = v.mirror[:4] },
		"the mirror has 4 records of commit A":     func(v *view) { v.mirror = append(v.mirror, a...) },
		"the mirror lacks commit A":                func(v *view) { v.mirror = b },
		"the mirror lacks commit B":                func(v *view) { v.mirror = a },
		"has the sum {Commit:B Events:6":           func(v *view) { v.sums[1] = v.sums[1].plus(v.sums[1]) },
		"has the sum {Commit:A Events:2":           func(v *view) { v.sums = append(v.sums, v.sums[0]) },
		"the cumulative job lacks commit A":        func(v *view) { v.sums = v.sums[1:] },
		"the cumulative job lacks commit B":        func(v *view) { v.sums = v.sums[:1] },
	} {
		var judge auditor
		if err := judge.admit(first, progress{2, 0}, progress{2, 0}); err != nil {
			t.Fatal(err)
		}
		last := view{table: slices.Concat(a, b), bad: []event{{0, 3, ""}}, mirror: slices.Concat(a, b), sums: []sum{{"A", 2, 1}, {"B", 3, 6}}}
		spoil(&last)
		err := judge.admit(last, progress{5, 1}, progress{5, 2})
		if err == nil {
			err = judge.checkCaughtUp()
		}
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("the verdict is %q, want %q", fmt.Sprint(err), want)
		}
	}
}
