// Plan is a flow whose steps are given by --steps, as JSON. test_flow.py has the SQL of each operation.
package main

import (
	"cmp"
	"encoding/json"
	"flag"
	"iter"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/flow"
)

type row struct {
	K *int64  `json:"k"`
	S *string `json:"s"`
	V *int64  `json:"v"`
}

type rows = flow.Collection[row]

type step struct {
	Op     string
	Inputs []int  // earlier steps
	By     string // the key or order: k, s, or ks for both
	N      int64
	Output string // main, the name of a side output, or empty
}

func main() {
	var steps []step
	flag.Func("steps", "the plan, as `JSON`", func(text string) error { return json.Unmarshal([]byte(text), &steps) })
	flow.Main(func(p *flow.Plan) {
		var results []rows
		for _, s := range steps {
			var inputs []rows
			for _, i := range s.Inputs {
				inputs = append(inputs, results[i])
			}
			result := s.apply(p, inputs)
			results = append(results, result)
			if s.Output == "main" {
				result.Write(mapreduce.WriteJSONLines[row]())
			} else if s.Output != "" {
				result.WriteNamed(s.Output, mapreduce.WriteJSONLines[row]())
			}
		}
	})
}

func (s step) apply(p *flow.Plan, in []rows) rows {
	switch s.Op {
	case "read":
		return flow.Read(p, mapreduce.ReadJSONLines[row]())
	case "read_named":
		return flow.ReadNamed(p, "other", mapreduce.ReadJSONLines[row]())
	case "filter":
		return in[0].Filter(func(r row) bool { return r.V != nil && *r.V%s.N != 0 })
	case "map":
		return flow.Map(in[0], func(r row) row { return row{r.V, r.S, new(orZero(r.K) + s.N)} })
	case "flat_map":
		return flow.FlatMap(in[0], func(_ *mapreduce.Task, r row, emit func(row)) error {
			for i := range orZero(r.V) % 4 {
				emit(row{r.K, r.S, &i})
			}
			return nil
		})
	case "union":
		return flow.Union(in[0], in[1:]...)
	case "distinct":
		return flow.Distinct(in[0])
	}
	switch s.By {
	case "k":
		return keyed(s, in, func(r row) *int64 { return r.K }, func(k *int64) row { return row{K: k} })
	case "s":
		return keyed(s, in, func(r row) *string { return r.S }, func(s *string) row { return row{S: s} })
	}
	return keyed(s, in, func(r row) both { return both{r.K, r.S} }, func(b both) row { return row{K: b.K, S: b.S} })
}

// keyed applies an operation that has a key. ofKey makes a row with only those fields.
func keyed[K any](s step, in []rows, key func(row) K, ofKey func(K) row) rows {
	value := func(r row) *int64 { return r.V }
	downwards := func(r row) flow.Reverse[*int64] { return flow.Reverse[*int64]{Value: r.V} }
	inner := func(l, r row) row { return joined(l, &r) }
	switch s.Op {
	case "count": // its values have no pointers, so they are combined in a table
		counts := flow.ReduceByKey(in[0], func(r row) (K, int64) { return key(r), 1 }, func(a, b int64) int64 { return a + b })
		return flow.Map(counts, func(p flow.Pair[K, int64]) row { return ofKey(p.Key).with(&p.Value) })
	case "sum":
		sums := flow.ReduceByKey(in[0], func(r row) (K, *int64) { return key(r), r.V }, add)
		return flow.Map(sums, func(p flow.Pair[K, *int64]) row { return ofKey(p.Key).with(p.Value) })
	case "group":
		return flow.Group(in[0], key, value, number[K](0))
	case "group_start":
		return flow.Group(in[0], key, downwards, number[K](s.N))
	case "join":
		return flow.Join(in[0], in[1], key, key, inner)
	case "left_join":
		return flow.LeftJoin(in[0], in[1], key, key, joined)
	case "broadcast_join":
		return flow.BroadcastJoin(in[0], in[1], key, key, inner)
	case "broadcast_left_join":
		return flow.BroadcastLeftJoin(in[0], in[1], key, key, joined)
	case "sort":
		return flow.Sort(in[0], key)
	case "sort_down":
		return flow.Sort(in[0], func(r row) flow.Reverse[K] { return flow.Reverse[K]{Value: key(r)} })
	case "top":
		return flow.Top(in[0], int(s.N), key)
	case "top_per_key":
		return flow.TopPerKey(in[0], int(s.N), key, value)
	case "bottom_per_key":
		return flow.TopPerKey(in[0], int(s.N), key, downwards)
	}
	panic("unknown operation " + s.Op)
}

type both struct {
	K *int64
	S *string
}

func (r row) with(v *int64) row { return row{r.K, r.S, v} }

// number adds to each value its place in the group. It stops after the place last, unless that is 0.
func number[K any](last int64) func(*mapreduce.Task, K, iter.Seq[row], func(row)) error {
	return func(_ *mapreduce.Task, _ K, group iter.Seq[row], emit func(row)) error {
		var place int64
		for r := range group {
			place++
			emit(r.with(new(orZero(r.V) + place)))
			if place == last {
				break
			}
		}
		return nil
	}
}

// joined has a null value only for a row without a match.
func joined(l row, r *row) row {
	if r == nil {
		return l.with(nil)
	}
	return row{l.K, r.S, new(orZero(l.V) - 2*orZero(r.V))}
}

func add(a, b *int64) *int64 {
	if a == nil || b == nil {
		return cmp.Or(a, b)
	}
	return new(*a + *b)
}

func orZero(n *int64) int64 {
	if n == nil {
		return 0
	}
	return *n
}
