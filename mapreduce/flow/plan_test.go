package flow_test

import (
	"errors"
	"iter"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/flow"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

type lines = flow.Collection[string]

func read(p *flow.Plan) lines      { return flow.Read(p, mapreduce.ReadLines()) }
func readOther(p *flow.Plan) lines { return flow.ReadNamed(p, "other", mapreduce.ReadLines()) }
func write(c lines)                { c.Write(mapreduce.WriteLines()) }
func same[T any](v T) T            { return v }
func concat(a, b string) string    { return a + b }
func add(a, b int) int             { return a + b }

func count(c lines) lines {
	counts := flow.ReduceByKey(c, func(s string) (string, int) { return s, 1 }, add)
	return flow.Map(counts, func(p flow.Pair[string, int]) string { return p.Key + "=" + strconv.Itoa(p.Value) })
}

func run(t *testing.T, build func(*flow.Plan), input string) (*mrtest.Result, error) {
	t.Helper()
	return mrtest.Run(t.Context(), flow.New("", build), mrtest.Options{Inputs: mrtest.Files{"in": input}})
}

var lineNumber = regexp.MustCompile(` at \w+_test\.go:\d+`)

// placeless puts @ for the place of each step.
func placeless(text string) string { return lineNumber.ReplaceAllString(text, "@") }

func expectError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(placeless(err.Error()), want) {
		t.Errorf("got the error %v; want one with %q", err, want)
	}
}

type hidden struct{ text string }

func hide(c lines) flow.Collection[hidden] {
	return flow.Map(c, func(s string) hidden { return hidden{s} })
}
func show(c flow.Collection[hidden]) lines {
	return flow.Map(c, func(h hidden) string { return h.text })
}

func TestMistakesInAPlanAreNamedBeforeItRuns(t *testing.T) {
	t.Parallel()
	var foreign lines
	_, _ = flow.Explain(func(p *flow.Plan) { foreign = read(p) })
	for want, build := range map[string]func(*flow.Plan){
		"needs a flow.Read":               func(p *flow.Plan) { write(readOther(p)) },
		"needs a Write":                   func(p *flow.Plan) { read(p).WriteNamed("side", mapreduce.WriteLines()) },
		"Read@: Read@ reads that input":   func(p *flow.Plan) { write(flow.Union(read(p), read(p))) },
		"Read@: it needs an Input":        func(p *flow.Plan) { write(flow.Read[string](p, nil)) },
		"Write@: it needs an Output":      func(p *flow.Plan) { read(p).Write(nil) },
		`ReadNamed("a b")@: a name has`:   func(p *flow.Plan) { write(flow.Union(read(p), flow.ReadNamed(p, "a b", mapreduce.ReadLines()))) },
		"Union@: it was given a":          func(p *flow.Plan) { write(flow.Union(read(p), foreign)) },
		"Top@: it can keep from 0":        func(p *flow.Plan) { write(flow.Top(read(p), -1, same)) },
		"Distinct@: its records, of type": func(p *flow.Plan) { write(show(flow.Distinct(hide(read(p))))) },
		"Sort@: its order, of type":       func(p *flow.Plan) { write(flow.Sort(read(p), func(s string) any { return s })) },
		`needs an input for its join "other"`: func(p *flow.Plan) {
			write(flow.Union(count(read(p)), count(readOther(p))))
		},
		"Write@: Write@ writes that output": func(p *flow.Plan) {
			c := read(p)
			write(c)
			write(c)
		},
		"Filter@: nothing uses its result": func(p *flow.Plan) {
			c := read(p)
			c.Filter(func(string) bool { return false })
			write(c)
		},
		"Map@: its results, which one job must store for another, of type flow_test.hidden, cannot be encoded: field text": func(p *flow.Plan) {
			c := hide(read(p))
			sums := flow.ReduceByKey(c, func(h hidden) (string, int) { return h.text, 1 }, add)
			write(flow.Union(flow.Map(sums, func(p flow.Pair[string, int]) string { return p.Key }), show(c)))
		},
	} {
		_, err := run(t, build, "a\n")
		expectError(t, err, want)
	}
}

func TestAFailureNamesItsStep(t *testing.T) {
	t.Parallel()
	fail := func(*mapreduce.Task, string, func(string)) error { return errors.New("no good") }
	pass := func(_ *mapreduce.Task, s string, emit func(string)) error {
		emit(s)
		return errors.New("only a consequence")
	}
	group := func(t *mapreduce.Task, key string, _ iter.Seq[string], emit func(string)) error {
		return pass(t, key, emit)
	}
	crash := func(string) string { panic("ouch") }
	crashTwo := func(a, _ string) string { return crash(a) }
	for _, c := range []struct {
		want  string
		steps func(lines) lines
	}{
		{"FlatMap@: no good", func(c lines) lines { return flow.FlatMap(flow.FlatMap(c, pass), fail) }},
		{`key "a": FlatMap@: no good`, func(c lines) lines { return flow.FlatMap(flow.Group(c, same, same, group), fail) }},
		{`key "a": Group@: only a consequence`, func(c lines) lines { return flow.Group(c, same, same, group) }},
		{"Group@: its function ranged over a key's records twice", func(c lines) lines {
			return flow.Group(c, same, same, func(_ *mapreduce.Task, _ string, records iter.Seq[string], emit func(string)) error {
				emit(slices.Collect(records)[0] + strings.Join(slices.Collect(records), ""))
				return nil
			})
		}},
		{"panic: Map@: ouch", func(c lines) lines { return flow.Map(flow.FlatMap(c, pass), crash) }},
		{"panic: Map@: ouch", func(c lines) lines { return flow.Map(flow.Distinct(c), crash) }},
		{"panic: Filter@: ouch", func(c lines) lines { return c.Filter(func(s string) bool { return crash(s) == "" }) }},
		{"panic: Sort@: ouch", func(c lines) lines { return flow.Sort(flow.Map(c, same), crash) }},
		{"panic: Join@: ouch", func(c lines) lines { return flow.Join(c, c, same, same, crashTwo) }},
		{"panic: BroadcastJoin@: ouch", func(c lines) lines { return flow.BroadcastJoin(c, c, same, crash, concat) }},
		{"panic: ReduceByKey@: ouch", func(c lines) lines {
			pairs := flow.ReduceByKey(c, func(s string) (int, string) { return 0, s }, crashTwo)
			return flow.Map(pairs, func(p flow.Pair[int, string]) string { return p.Value })
		}},
	} {
		_, err := run(t, func(p *flow.Plan) { write(c.steps(read(p))) }, "a\nb\n")
		expectError(t, err, c.want)
	}
}

func TestAPlanThatChangesIsCaught(t *testing.T) {
	t.Parallel()
	started := false
	_, err := mrtest.Run(t.Context(), flow.New("", func(p *flow.Plan) {
		c := read(p)
		if started {
			c = flow.Map(c, strings.ToUpper)
		}
		write(c.Filter(func(string) bool {
			started = true
			return true
		}))
	}), mrtest.Options{Inputs: mrtest.Files{"first": "a", "second": "b"}})
	expectError(t, err, "has built another plan")
}

func TestOnlyARecordOfTheInputIsSkipped(t *testing.T) {
	t.Parallel()
	letters := func(_ *mapreduce.Task, s string, emit func(string)) error {
		for _, letter := range s {
			if letter == '!' {
				return errors.New("no letter")
			}
			emit(string(letter))
		}
		return nil
	}
	opts := mrtest.Options{Inputs: mrtest.Files{"in": "ab\nzz!\nbc\n"}, KeepBadRecords: true}
	got, err := mrtest.Run(t.Context(), flow.New("", func(p *flow.Plan) {
		c := read(p) // whose records part for two jobs, and reach the first before they fail for the second
		write(flow.Sort(flow.Union(flow.Top(c, 1, same), count(flow.FlatMap(c, letters))), same))
	}), opts)
	if err != nil || got.Output != "a=1\nb=2\nbc\nc=1\n" || strings.Count(got.BadRecords, "zz!") != 1 {
		t.Errorf("got %+v, %v", got, err)
	}

	_, err = mrtest.Run(t.Context(), flow.New("", func(p *flow.Plan) {
		c := read(p)
		write(flow.FlatMap(flow.Union(count(c), c), letters))
	}), opts)
	expectError(t, err, "the result of job 1: FlatMap@: no letter")

	opts.TaskMemory, opts.KeepBadRecords, opts.SkipBadRecords = 32<<20, false, 5
	_, err = mrtest.Run(t.Context(), flow.New("", func(p *flow.Plan) {
		c := read(p)
		write(flow.Union(count(inflate(c, 4500)), count(flow.FlatMap(c, letters))))
	}), opts)
	expectError(t, err, "has been written; check a record before emitting for it: FlatMap@: no letter")

	_, err = mrtest.Run(t.Context(), flow.New("", func(p *flow.Plan) { write(flow.FlatMap(read(p), letters)) }), opts)
	expectError(t, err, "in, at byte 3: the record cannot be skipped, since some of what it gave has been written")

	_, err = mrtest.Run(t.Context(), flow.New("", func(p *flow.Plan) {
		c := read(p)
		c.WriteNamed("all", mapreduce.WriteLines())
		c.Write(mapreduce.PartitionBy("k", func(string) string { return "\xff" }, mapreduce.WriteLines())) // which refuses each
	}), opts)
	expectError(t, err, "the record cannot be skipped")
}

func TestStepsNearTheInputKnowTheirFile(t *testing.T) {
	t.Parallel()
	place := func(t *mapreduce.Task, _ string, emit func(string)) error {
		day, _ := t.InputPartition("day")
		emit(day + " " + t.Position().File)
		return nil
	}
	opts := mrtest.Options{Inputs: mrtest.Files{"day=1/a": "x"}}
	got, err := mrtest.Run(t.Context(), flow.New("", func(p *flow.Plan) {
		c := read(p)
		write(flow.Union(count(c), count(flow.FlatMap(flow.Union(c, c), place))))
	}), opts)
	if err != nil || !strings.Contains(got.Output, "1 day=1/a=2\n") {
		t.Errorf("got %+v, %v", got, err)
	}
	_, err = mrtest.Run(t.Context(), flow.New("", func(p *flow.Plan) {
		c := read(p)
		write(flow.FlatMap(flow.BroadcastJoin(c, c, same, same, concat), place))
	}), opts)
	expectError(t, err, "called Task.InputPartition for a record that an earlier job")
}

func TestRecordsComeOutAsTheyWentIn(t *testing.T) {
	t.Parallel()
	type event struct {
		At          time.Time
		Empty, None []string
		Map, NoMap  map[string]int
		Bytes       []byte
		Zero        float64
	}
	const line = `{"At":"2026-03-01T23:30:00-05:00","Empty":[],"None":null,"Map":{},"NoMap":null,"Bytes":"","Zero":-0}` + "\n"
	key := func(event) int { return 0 }
	all := func(_ *mapreduce.Task, _ int, events iter.Seq[event], emit func(event)) error {
		for e := range events {
			emit(e)
		}
		return nil
	}
	got, err := run(t, func(p *flow.Plan) {
		c := flow.Read(p, mapreduce.ReadJSONLines[event]())
		flow.Union(c, flow.Sort(c, key), flow.Top(c, 1, key), flow.Group(c, key, key, all),
			flow.Join(c, c, key, key, func(l, _ event) event { return l }),
			flow.BroadcastJoin(c, c, key, key, func(_, r event) event { return r }),
		).Write(mapreduce.WriteJSONLines[event]())
	}, line)
	if err != nil || got.Output != strings.Repeat(line, 6) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestExplain(t *testing.T) {
	t.Parallel()
	got, err := flow.Explain(func(p *flow.Plan) {
		long := read(p).Filter(func(s string) bool { return len(s) > 3 })
		known := flow.BroadcastJoin(long, readOther(p), same, same, concat)
		write(flow.Top(count(known), 10, same))
	})
	const want = `job 1 of 2
  stage 1
    ReadNamed("other")@
    gather the right side of BroadcastJoin@
    store the result of BroadcastJoin@
job 2 of 2
  stage 1
    Read@
    Filter@
    BroadcastJoin@, with the result of job 1
    combine and shuffle for ReduceByKey@
  stage 2
    ReduceByKey@
    Map@
    combine and shuffle for Top@
  stage 3
    Top@
    Write@

--incremental: no; in BroadcastJoin@, new records would meet only`
	if err != nil || !strings.HasPrefix(placeless(got), want) {
		t.Errorf("got %v and\n%s", err, got)
	}
}

func TestRecordsNeedNoEncodingWhereTheyAreNotStored(t *testing.T) {
	t.Parallel()
	got, err := run(t, func(p *flow.Plan) {
		c := read(p)
		hide(count(c)).WriteNamed("counts", mapreduce.WriteJSONLines[hidden]())
		write(flow.Top(show(hide(c)), 1, same))
	}, "a\nb\na\n")
	if err != nil || got.Output != "b\n" || got.SideOutputs["counts"] != "{}\n{}\n" {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestAUnionOfRecordsWithoutAnEncodingStoresThoseBeforeThem(t *testing.T) {
	t.Parallel()
	got, err := run(t, func(p *flow.Plan) {
		c := read(p)
		write(flow.Sort(show(flow.Union(hide(flow.Distinct(c)), hide(c))), same))
	}, "a\na\n")
	if err != nil || got.Output != "a\na\na\n" {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestWhatIsComparedHasOneForm(t *testing.T) {
	t.Parallel()
	got, err := run(t, func(p *flow.Plan) {
		c := read(p)
		hours := flow.ReduceByKey(c, func(s string) (int, [1]time.Time) {
			at, _ := time.Parse(time.RFC3339, s)
			return 0, [1]time.Time{at}
		}, func(a, b [1]time.Time) [1]time.Time {
			if a[0].Hour() > b[0].Hour() {
				return a
			}
			return b
		})
		nans := flow.Distinct(flow.Map(c, func(s string) float64 { return math.Copysign(math.NaN(), float64(len(s)-22)) }))
		write(flow.Union(flow.Map(hours, func(p flow.Pair[int, [1]time.Time]) string { return p.Value[0].Format(time.Kitchen) }),
			flow.Map(nans, func(float64) string { return "NaN" })))
	}, "2026-03-01T23:00:00+09:00\n2026-03-01T20:00:00Z\n")
	if err != nil || got.Output != "8:00PM\nNaN\n" {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestParametersReachTheTasks(t *testing.T) {
	t.Parallel()
	var suffixes []string
	program := flow.WithParams("suffix", &suffixes, func(p *flow.Plan, suffixes []string) {
		write(flow.Map(read(p), func(s string) string { return s + strings.Join(suffixes, "") }))
	})
	for _, want := range []string{"a\n", "a!\n"} {
		got, err := mrtest.Run(t.Context(), program, mrtest.Options{Inputs: mrtest.Files{"in": "a"}})
		if err != nil || got.Output != want {
			t.Errorf("got %+v, %v; want %q", got, err, want)
		}
		suffixes = append(suffixes, "!")
	}
}

func TestAFlowIsNoJobOfASequence(t *testing.T) {
	t.Parallel()
	inner := flow.New("inner", func(p *flow.Plan) { write(read(p)) })
	_, err := mrtest.Run(t.Context(), mapreduce.Sequence(func(d *mapreduce.Driver, opts mapreduce.Options) error {
		_, err := d.Run(inner, opts)
		return err
	}, inner), mrtest.Options{Inputs: mrtest.Files{"in": "a"}})
	expectError(t, err, `the flow "inner" cannot be a job of a Sequence`)
}
