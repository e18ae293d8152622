package flow_test

import (
	"iter"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/flow"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

func news(main, other string) mrtest.Options {
	return mrtest.Options{Topics: map[string][]string{"in": strings.Fields(main)}, Joins: map[string]mrtest.Files{"other": {other: other}}}
}

func both(p *flow.Plan) lines { return flow.Union(read(p), readOther(p)) }

func TestIncrementalRunsAddToEveryOutput(t *testing.T) {
	t.Parallel()
	program := flow.New("", func(p *flow.Plan) {
		c := both(p)
		c.Filter(func(s string) bool { return s == "b" }).WriteNamed("b", mapreduce.WriteLines())
		write(count(c))
	})
	var series mrtest.Series
	if _, err := series.Run(t.Context(), program, news("a b a", "c")); err != nil {
		t.Fatal(err)
	}
	got, err := series.Run(t.Context(), program, news("a", "b"))
	if err != nil || got.Output != "a=2\nb=1\nc=1\na=1\nb=1\n" || got.SideOutputs["b"] != "b\nb\n" {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestCumulativeRunsGiveWhatOneRunWould(t *testing.T) {
	t.Parallel()
	for want, steps := range map[string]func(lines) lines{
		"d=1\nc=1\nb=2\n": func(c lines) lines { return flow.Top(count(c), 3, same) },
		"a\nb\nc\nd\n":    flow.Distinct[string],
		"d\nc\n":          func(c lines) lines { return flow.Top(c, 2, same) },
	} {
		program, series := flow.New("", func(p *flow.Plan) { write(steps(both(p))) }), mrtest.Series{Cumulative: true}
		if _, err := series.Run(t.Context(), program, news("a b a", "c")); err != nil {
			t.Fatal(err)
		}
		if got, err := series.Run(t.Context(), program, news("d", "b")); err != nil || got.Output != want {
			t.Errorf("got %+v, %v; want %q", got, err, want)
		}
	}
}

func TestAStateOutlivesOnlyChangesToLaterSteps(t *testing.T) {
	t.Parallel()
	series := mrtest.Series{Cumulative: true}
	next := func(main string, build func(*flow.Plan)) (*mrtest.Result, error) {
		return series.Run(t.Context(), flow.New("", build), news(main, main))
	}
	if _, err := next("b", func(p *flow.Plan) { write(flow.Top(both(p), 3, same)) }); err != nil {
		t.Fatal(err)
	}
	_, err := next("a", func(p *flow.Plan) { write(flow.Top(both(p), 4, same)) })
	expectError(t, err, `was "the top 3 of`)
	_, err = next("a", func(p *flow.Plan) { write(flow.Top(both(p), 3, func(s string) int { return len(s) })) })
	expectError(t, err, "string by int")
	_, err = next("a", func(p *flow.Plan) {
		p.StateVersion = 1
		write(flow.Top(both(p), 3, same))
	})
	expectError(t, err, "with StateVersion 0, not 1")
	got, err := next("a", func(p *flow.Plan) { write(flow.Map(flow.Top(both(p), 3, same), strings.ToUpper)) })
	if err != nil || got.Output != "B\nB\nA\n" {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestAModeThatCannotWorkIsRefusedWithTheReason(t *testing.T) {
	t.Parallel()
	group := func(*mapreduce.Task, string, iter.Seq[string], func(string)) error { return nil }
	for _, c := range []struct {
		cumulative bool
		want       string
		steps      func(a, b lines) lines
	}{
		{false, "in Join@, new records would meet only", func(a, b lines) lines { return flow.Join(a, b, same, same, concat) }},
		{false, "in BroadcastJoin@, new records", func(a, b lines) lines { return flow.BroadcastJoin(a, b, same, same, concat) }},
		{false, "3 jobs, since ReduceByKey@ and Distinct@ shuffle side by side", func(a, b lines) lines { return flow.Union(count(a), flow.Distinct(b)) }},
		{true, "2 jobs, since the inputs of Union@ are not ready after the same shuffle", func(a, b lines) lines { return flow.Union(count(a), b) }},
		{true, "2 jobs, since BroadcastJoin@ needs all", func(a, b lines) lines { return count(flow.BroadcastJoin(a, b, same, same, concat)) }},
		{true, "it has no ReduceByKey", func(a, b lines) lines { return flow.Union(a, b) }},
		{true, "its first shuffle, Group@, would have to keep", func(a, b lines) lines { return count(flow.Group(flow.Union(a, b), same, same, group)) }},
	} {
		series := mrtest.Series{Cumulative: c.cumulative}
		_, err := series.Run(t.Context(), flow.New("", func(p *flow.Plan) { write(c.steps(read(p), readOther(p))) }), news("a", "a"))
		expectError(t, err, c.want)
	}
}
