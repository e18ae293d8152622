package flow_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"iter"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/flow"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

type row struct {
	Key *int
	N   int
}

func (r row) key() *int { return r.Key }

func (r row) String() string {
	line, _ := json.Marshal(r)
	return string(line)
}

// rank is the natural order of keys, in which nil comes first.
func (r row) rank() int {
	if r.Key == nil {
		return -1
	}
	return *r.Key
}

func compareRows(a, b row) int { return cmp.Or(cmp.Compare(a.rank(), b.rank()), cmp.Compare(a.N, b.N)) }

// A modelled collection has the records that it should have.
type modelled struct {
	flow.Collection[row]
	want   []row
	sorted bool
}

func byKey(rows []row) (groups [][]row) {
	found := map[int][]row{}
	for _, r := range rows {
		found[r.rank()] = append(found[r.rank()], r)
	}
	return slices.Collect(maps.Values(found))
}

func flatMapped(rows []row, f func(row) []row) (result []row) {
	for _, r := range rows {
		result = append(result, f(r)...)
	}
	return result
}

func perKey(rows []row, f func([]row) []row) (result []row) {
	for _, group := range byKey(rows) {
		result = append(result, f(group)...)
	}
	return result
}

func coarse(r row) int { return r.N / 3 }

func sortedBy(rows []row, sign int) []row {
	return slices.SortedFunc(slices.Values(rows), func(a, b row) int { return cmp.Or(sign*cmp.Compare(coarse(a), coarse(b)), compareRows(a, b)) })
}

func greatest(rows []row) []row { return sortedBy(rows, -1)[:min(len(rows), 3)] }

func running(rows []row) (result []row) {
	total := 0
	for _, r := range rows {
		total = (total*2 + r.N) % 101
		result = append(result, row{r.Key, total})
	}
	return result
}

func merged(l row, r *row) row {
	if r == nil {
		return row{l.Key, l.N + 50}
	}
	return row{new((l.N + r.N) % 7), (l.N*3 + r.N) % 101}
}

func joined(left, right []row, outer bool) []row {
	return flatMapped(left, func(l row) (result []row) {
		for _, r := range right {
			if l.Key != nil && l.rank() == r.rank() {
				result = append(result, merged(l, &r))
			}
		}
		if result == nil && outer {
			return []row{merged(l, nil)}
		}
		return result
	})
}

func twice(r row) []row { return []row{r, {new(r.N % 5), r.N + 1}}[:r.N%3] }

// apply adds operation number op, of operations, to the plan and to the model.
func apply(op int, a, b modelled) modelled {
	inner := func(l, r row) row { return merged(l, &r) }
	switch op {
	case 0:
		odd := func(r row) bool { return r.N%2 == 1 }
		return modelled{a.Filter(odd), slices.DeleteFunc(slices.Clone(a.want), func(r row) bool { return !odd(r) }), a.sorted}
	case 1:
		move := func(r row) row { return row{new(r.N % 6), r.N + r.rank() + 1} }
		return modelled{flow.Map(a.Collection, move), flatMapped(a.want, func(r row) []row { return []row{move(r)} }), a.sorted}
	case 2:
		return modelled{flow.FlatMap(a.Collection, func(_ *mapreduce.Task, r row, emit func(row)) error {
			for _, r := range twice(r) {
				emit(r)
			}
			return nil
		}), flatMapped(a.want, twice), a.sorted}
	case 3:
		return modelled{flow.Union(a.Collection, b.Collection), slices.Concat(a.want, b.want), false}
	case 4:
		return modelled{flow.Distinct(a.Collection), slices.CompactFunc(slices.SortedFunc(slices.Values(a.want), compareRows), func(a, b row) bool { return compareRows(a, b) == 0 }), false}
	case 5:
		sums := flow.ReduceByKey(a.Collection, func(r row) (*int, int) { return r.Key, r.N }, func(a, b int) int { return a + b })
		return modelled{flow.Map(sums, func(p flow.Pair[*int, int]) row { return row{p.Key, p.Value} }), perKey(a.want, func(rows []row) []row {
			sum := row{Key: rows[0].Key}
			for _, r := range rows {
				sum.N += r.N
			}
			return []row{sum}
		}), false}
	case 6:
		return modelled{flow.Group(a.Collection, row.key, coarse, func(_ *mapreduce.Task, _ *int, rows iter.Seq[row], emit func(row)) error {
			for _, r := range running(slices.Collect(rows)) {
				emit(r)
			}
			return nil
		}), perKey(a.want, func(rows []row) []row { return running(sortedBy(rows, 1)) }), false}
	case 7:
		return modelled{flow.Sort(a.Collection, flow.Descending(coarse)), sortedBy(a.want, -1), true}
	case 8:
		return modelled{flow.Top(a.Collection, 3, coarse), greatest(a.want), true}
	case 9:
		return modelled{flow.TopPerKey(a.Collection, 3, row.key, coarse), perKey(a.want, greatest), false}
	case 10:
		return modelled{flow.Join(a.Collection, b.Collection, row.key, row.key, inner), joined(a.want, b.want, false), false}
	case 11:
		return modelled{flow.LeftJoin(a.Collection, b.Collection, row.key, row.key, merged), joined(a.want, b.want, true), false}
	case 12:
		return modelled{flow.BroadcastJoin(a.Collection, b.Collection, row.key, row.key, inner), joined(a.want, b.want, false), false}
	}
	return modelled{flow.BroadcastLeftJoin(a.Collection, b.Collection, row.key, row.key, merged), joined(a.want, b.want, true), false}
}

const operations = 14

func takesTwo(op int) bool { return op == 3 || op >= 10 }

// randomPlan returns what each output should hold, by its name. The main one has none.
func randomPlan(p *flow.Plan, seed uint64, main, other []row) map[string]modelled {
	random := rand.New(rand.NewPCG(seed, 1))
	all := []modelled{{Collection: flow.Read(p, mapreduce.ReadJSONLines[row]()), want: main}}
	all = append(all, modelled{Collection: flow.ReadNamed(p, "other", mapreduce.ReadJSONLines[row]()), want: other})
	used := map[int]bool{}
	for range random.IntN(7) {
		op, a, b := random.IntN(operations), len(all)-1-random.IntN(2), random.IntN(len(all))
		if takesTwo(op) && len(all[a].want)*len(all[b].want) > 2000 {
			continue
		}
		used[a], used[b] = true, used[b] || takesTwo(op) || a == b
		all = append(all, apply(op, all[a], all[b]))
	}
	outputs := map[string]modelled{"": all[len(all)-1]}
	for i, c := range all[:len(all)-1] {
		switch name := fmt.Sprint("side", i); {
		case !used[i] && seed%2 == 0:
			outputs[""] = apply(3, outputs[""], c)
		case !used[i] || random.IntN(12) == 0:
			outputs[name] = c
			c.WriteNamed(name, mapreduce.WriteJSONLines[row]())
		}
	}
	outputs[""].Write(mapreduce.WriteJSONLines[row]())
	return outputs
}

func randomRows(random *rand.Rand) []row {
	rows := make([]row, max(random.IntN(24)-3, 0))
	for i := range rows {
		rows[i].N = random.IntN(20)
		if key := random.IntN(8); key > 0 {
			rows[i].Key = new(min(key, 5))
		}
	}
	return rows
}

func linesOf(rows []row) string {
	var text strings.Builder
	for _, r := range rows {
		fmt.Fprintln(&text, r)
	}
	return text.String()
}

func TestRandomPlansGiveWhatAModelDoes(t *testing.T) {
	t.Parallel()
	several := 0
	const seeds = 300
	for seed := range uint64(seeds) {
		random := rand.New(rand.NewPCG(seed, 2))
		main, other := randomRows(random), randomRows(random)
		var outputs map[string]modelled
		build := func(p *flow.Plan) { outputs = randomPlan(p, seed, main, other) }
		explained, err := flow.Explain(build)
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		if !strings.Contains(explained, "job 1 of 1\n") {
			several++
		}
		result, err := mrtest.Run(t.Context(), flow.New("", build), mrtest.Options{
			Inputs: mrtest.Files{"main": linesOf(main)}, Joins: map[string]mrtest.Files{"other": {"other": linesOf(other)}},
			Reducers: 1 + random.IntN(3), SplitBytes: int64(random.IntN(3) * 150), TaskMemory: 32 << 20,
		})
		if err != nil {
			t.Fatalf("seed %d: %v\n%s", seed, err, explained)
		}
		result.SideOutputs[""] = result.Output
		for name, c := range outputs {
			got, want := slices.Collect(strings.Lines(result.SideOutputs[name])), slices.Collect(strings.Lines(linesOf(c.want)))
			if !c.sorted {
				slices.Sort(got)
				slices.Sort(want)
			}
			if !slices.Equal(got, want) {
				t.Fatalf("seed %d: the output %q is\n%s\nwant\n%s\n%s", seed, name, got, want, explained)
			}
		}
		counters := result.Report.Counters
		if counters["input_records"] != int64(len(main)+len(other)) || counters["output_records"] != int64(len(outputs[""].want)) {
			t.Fatalf("seed %d: %d and %d records gave %d, but the counters are %v\n%s", seed, len(main), len(other), len(outputs[""].want), counters, explained)
		}
	}
	if several < seeds/4 || several > seeds*3/4 {
		t.Errorf("%d of %d plans took several jobs; both kinds should be common", several, seeds)
	}
}
