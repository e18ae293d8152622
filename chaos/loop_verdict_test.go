package chaos

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
)

const loopProducers = 2

// progress has a number of records for each producer.
type progress [loopProducers]int64

// A view is what the loop's outputs held at one moment.
type view struct {
	table, bad, mirror []event
	sums               []sum
}

// An auditor judges the loop's views, in the order in which they were taken.
type auditor struct {
	commits          map[string][]event // of the table, as each was first seen
	mirrored, summed map[string]bool    // the commits that the other two jobs have shown
}

// admit fails unless a view has only whole commits, all that earlier views had,
// and of each producer's records at least so many, and at most so many.
func (a *auditor) admit(v view, least, most progress) error {
	if err := checkPrefixes(slices.Concat(v.table, v.bad), least, most); err != nil {
		return fmt.Errorf("the table and its bad records: %w", err)
	}
	if i := slices.IndexFunc(v.table, event.isBad); i >= 0 {
		return fmt.Errorf("the table has the bad record %v", v.table[i])
	}
	if i := slices.IndexFunc(v.bad, func(e event) bool { return !e.isBad() }); i >= 0 {
		return fmt.Errorf("the good record %v is among the bad", v.bad[i])
	}
	commits := byCommit(v.table)
	for id, before := range a.commits {
		if !slices.Equal(commits[id], before) {
			return fmt.Errorf("the table had %d records of commit %s, and now has %d or others", len(before), id, len(commits[id]))
		}
	}

	mirrored, summed := map[string]bool{}, map[string]bool{}
	for id, events := range byCommit(v.mirror) {
		if !slices.Equal(events, commits[id]) {
			return fmt.Errorf("the mirror has %d records of commit %s, and the table %d or others", len(events), id, len(commits[id]))
		}
		mirrored[id] = true
	}
	for _, got := range v.sums {
		if want := sumOf(commits[got.Commit]); got != want || summed[got.Commit] {
			return fmt.Errorf("the cumulative job has the sum %+v, but should have %+v, once", got, want)
		}
		summed[got.Commit] = true
	}
	if err := cmp.Or(checkHas("mirror", mirrored, a.mirrored), checkHas("cumulative job", summed, a.summed)); err != nil {
		return err
	}
	a.commits, a.mirrored, a.summed = commits, mirrored, summed
	return nil
}

// checkCaughtUp fails unless, in the last view, both readers of the table had all of it.
func (a *auditor) checkCaughtUp() error {
	return cmp.Or(checkHas("mirror", a.mirrored, a.commits), checkHas("cumulative job", a.summed, a.commits))
}

func checkHas[T any](who string, has map[string]bool, commits map[string]T) error {
	for _, id := range slices.Sorted(maps.Keys(commits)) {
		if !has[id] {
			return fmt.Errorf("the %s lacks commit %s", who, id)
		}
	}
	return nil
}

// checkPrefixes fails unless the events are each producer's first ones, once each.
func checkPrefixes(events []event, least, most progress) error {
	var next progress
	for _, e := range sorted(events) {
		switch {
		case e.Producer < 0 || e.Producer >= loopProducers || e.N >= most[e.Producer]:
			return fmt.Errorf("%v was never sent", e)
		case e.N < next[e.Producer]:
			return fmt.Errorf("%v is there twice", e)
		case e.N > next[e.Producer]:
			return fmt.Errorf("%v is there, but not record %d before it", e, next[e.Producer])
		}
		next[e.Producer]++
	}
	for producer, n := range next {
		if n < least[producer] {
			return fmt.Errorf("they have %d records of producer %d, after a run that began with %d acknowledged", n, producer, least[producer])
		}
	}
	return nil
}

func sorted(events []event) []event {
	return slices.SortedFunc(slices.Values(events), func(a, b event) int { return cmp.Or(a.Producer-b.Producer, cmp.Compare(a.N, b.N)) })
}

func byCommit(events []event) map[string][]event {
	commits := map[string][]event{}
	for _, e := range sorted(events) {
		commits[e.Commit] = append(commits[e.Commit], e)
	}
	return commits
}

func sumOf(events []event) (all sum) {
	for _, e := range events {
		all = all.plus(e.sum())
	}
	return all
}
