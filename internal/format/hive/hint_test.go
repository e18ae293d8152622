package hive

import "testing"

// The conditions are spelled out, since checkpoints hold them.
func TestHints(t *testing.T) {
	for _, c := range []struct{ condition, kept, pruned string }{
		{`?{"key":"k","kind":"number","op":"=","operands":["7","9"]}`, "k=007", "k=8"},
		{`?{"key":"k","kind":"number","op":">","operands":["9"]}`, "k=many", "k=" + Null},
		{`?{"key":"k","kind":"text","op":"=","operands":["7"]}`, "other=8", "k=007"},
		{`?{"key":"k","kind":"date","op":"<","operands":["2026-03-01"]}`, "k=31.01.2026", "k=2026-03-01"},
		{`?{"key":"k","kind":"time","op":"!=","operands":["2026-03-01T09:00:00Z"]}`, "k=2026-03-01T09:00:00+01:00", "k=2026-03-01 09%3A00%3A00"},
		{`?{"key":"k","kind":"bool","op":"=","operands":["true"]}`, "k=True", "k=false"},
		{`?{"key":"k","kind":"number","op":"is null"}`, "k=NULL", "k=0"},
		{`?{"key":"k","kind":"text","op":"is not null"}`, "k=NULL", "k="},
	} {
		f, err := ParseFilter([]string{c.condition})
		if err != nil || f.hints[0].String() != c.condition {
			t.Fatalf("%s gave %v, %v", c.condition, f, err)
		}
		if f.Prune(c.kept, true) || f.Check(c.kept, true) != nil || !f.Prune(c.pruned, true) || !f.Needless(c.pruned+"/a.csv", false) {
			t.Errorf("%s must keep %s, and leave out %s", c.condition, c.kept, c.pruned)
		}
	}
}
