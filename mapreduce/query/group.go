package query

import (
	"fmt"
	"iter"
	"strings"

	"github.com/gfskit/gfskit/internal/format/value"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/query/internal/expr"
)

const (
	// groupShare of a task's memory holds its groups. The runner's sort has half, and garbage needs room too.
	groupShare = 6
	// groupOverhead is the bytes that a group takes beside its key, its values and its state.
	groupOverhead = 128
)

// A grouper folds a task's rows into their groups in memory, and emits those when it is full and at the end.
// So a group costs the shuffle one pair for each task, however many rows it has.
//
// A pair's key is that of [value.AppendKey] for each of the group's values. Its value, a partial, is the
// same values as an encoded row, followed by the aggregates' state. A cumulative state stores these pairs.
type grouper struct {
	*plan
	groups        []group
	places        map[string]int // of the groups, by their keys
	bytes, budget int64

	// These are scratch. Combine is called from within Map and Reduce, so it has a state of its own.
	key, partial    []byte
	values, results value.Row
	combined, total expr.State
	reduced         bool // the task has had a group
}

type group struct {
	key, values string
	state       expr.State
}

func (p *plan) groupJob() *shuffled {
	g := &grouper{plan: p, places: map[string]int{}, combined: p.aggregates.NewState(), total: p.aggregates.NewState()}
	job := &shuffled{
		Input: p.input.Input(),
		MapSetup: func(t *mapreduce.Task, _ func(string, string)) error {
			g.budget = t.Memory() / groupShare
			return nil
		},
		Map: g.add,
		MapCleanup: func(_ *mapreduce.Task, emit func(string, string)) error {
			g.flush(emit)
			return nil
		},
		Combine: g.combine,
		Reduce:  g.reduce,
	}
	if len(p.fields) == 0 { // all rows are one group, which exists even if there are none
		job.Limit = 1
		job.ReduceCleanup = func(_ *mapreduce.Task, emit func(value.Row)) error {
			if g.reduced {
				return nil
			}
			return g.finish(emit)
		}
	}
	return job
}

// add does all that can fail before it changes a group, so a row that is skipped counts nowhere.
func (g *grouper) add(_ *mapreduce.Task, in value.Row, emit func(string, string)) error {
	if wanted, err := g.read(in); !wanted {
		return err
	}
	if err := g.aggregates.Read(in); err != nil {
		return mapreduce.Permanent(err)
	}
	g.key = g.key[:0]
	for i := range g.fields {
		g.key = value.AppendKey(g.key, g.row[g.fields[i].place], false)
	}
	place, known := g.places[string(g.key)]
	if !known {
		place = g.newGroup()
	}
	state := g.groups[place].state
	before := state.Size()
	g.aggregates.Add(state)
	g.bytes += int64(state.Size() - before)
	if g.bytes > g.budget {
		g.flush(emit)
	}
	return nil
}

// newGroup gives the values one form, since the input may spell them in several and any may come first.
func (g *grouper) newGroup() (place int) {
	g.values = g.values[:0]
	for _, f := range g.fields {
		g.values = append(g.values, value.Canonical(g.row[f.place], f.Type))
	}
	g.partial = value.AppendRow(append(g.partial[:0], g.key...), g.values)
	both := string(g.partial)
	made := group{both[:len(g.key)], both[len(g.key):], g.aggregates.NewState()}
	g.places[made.key], g.groups = len(g.groups), append(g.groups, made)
	g.bytes += int64(groupOverhead + len(both) + made.state.Size())
	return len(g.groups) - 1
}

func (g *grouper) flush(emit func(string, string)) {
	for _, group := range g.groups {
		g.partial = g.aggregates.Append(append(g.partial[:0], group.values...), group.state)
		emit(group.key, string(g.partial))
	}
	clear(g.places)
	clear(g.groups)
	g.groups, g.bytes = g.groups[:0], 0
}

// merge adds a partial to a state. It leaves the group's values in g.values, and returns their encoding.
func (g *grouper) merge(state expr.State, partial string) (values string, err error) {
	var rest string
	if g.values, rest, err = value.DecodeRow(g.values[:0], partial); err != nil {
		return "", err
	}
	return partial[:len(partial)-len(rest)], g.aggregates.Merge(state, rest)
}

// combine passes on a partial that it cannot read, for reduce to report.
func (g *grouper) combine(a, b string) string {
	g.combined.Reset()
	values, err := g.merge(g.combined, a)
	if err != nil {
		return a
	}
	if _, err := g.merge(g.combined, b); err != nil {
		return b
	}
	g.partial = g.aggregates.Append(append(g.partial[:0], values...), g.combined)
	return string(g.partial)
}

func (g *grouper) reduce(_ *mapreduce.Task, _ string, partials iter.Seq[string], emit func(value.Row)) error {
	g.total.Reset()
	g.reduced = true
	for partial := range partials {
		if _, err := g.merge(g.total, partial); err != nil {
			return mapreduce.Permanent(err)
		}
		for i, f := range g.fields {
			g.row[f.place] = value.Canonical(g.values[i], f.Type) // a state may have it with a smaller scale
		}
	}
	return g.finish(emit)
}

// finish completes a row that has the group's values.
func (g *grouper) finish(emit func(value.Row)) (err error) {
	if g.results, err = g.aggregates.Result(g.results[:0], g.total); err != nil {
		return mapreduce.Permanent(g.inGroup(err))
	}
	results := g.results
	for place, it := range g.items {
		if it.isAggregate {
			g.row[place], results = results[0], results[1:]
		}
		if t := g.schema[place].Type; t.Kind == value.Decimal && g.row[place].Kind() == value.Int { // a state's, from before it was widened
			exact, _ := value.Rescale(g.row[place], 0)
			g.row[place] = value.Canonical(exact, t)
		}
	}
	emit(g.row)
	return nil
}

// inGroup names the current group in an error.
func (g *grouper) inGroup(err error) error {
	var names []string
	for _, f := range g.fields {
		names = append(names, fmt.Sprintf("%s is %.80s", g.items[f.place].Name, value.AppendJSON(nil, g.row[f.place], f.Type)))
	}
	if len(names) == 0 {
		return err
	}
	return fmt.Errorf("in the group where %s: %w", strings.Join(names, " and "), err)
}
