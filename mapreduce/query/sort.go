package query

import (
	"encoding/binary"
	"errors"
	"iter"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/internal/format/value"
	"github.com/gfskit/gfskit/mapreduce"
)

const (
	// leaderShare of a task's memory holds the rows that may be among the first.
	leaderShare = 8
	// leaderOverhead is the bytes that such a row takes beside its key and its encoding.
	leaderOverhead = 80
)

// A sorter emits rows under their sort keys. Given a limit, it holds them back, and drops those that cannot be among the first.
type sorter struct {
	*plan
	leaders       []leader
	bytes, budget int64
	// cutoff is a key up to which the task has had as many rows as the limit. It is empty until then.
	cutoff string

	key, encoded []byte // scratch
	decoded      value.Row
}

type leader struct{ key, row string }

// sortedRows breaks ties by the place of a row in the input.
func (p *plan) sortedRows() mapreduce.Program {
	s, in := &sorter{plan: p}, &numbered{Input: p.input.Input()}
	if len(p.order) == 0 {
		in.most = *p.limit
	}
	return s.job(in, func(_ *mapreduce.Task, row value.Row, emit func(string, string)) error {
		wanted, err := p.read(row)
		if wanted {
			s.add(p.row, in.next(), emit)
		}
		return err
	})
}

// sortedGroups breaks ties by the groups' values.
func (p *plan) sortedGroups() mapreduce.Program {
	s := &sorter{plan: p}
	for _, f := range p.fields {
		p.order = append(p.order, sortKey{place: f.place})
	}
	return s.job(mapreduce.ResultOf(p.groupJob()), func(_ *mapreduce.Task, row value.Row, emit func(string, string)) error {
		s.add(row, nil, emit)
		return nil
	})
}

func (s *sorter) job(input mapreduce.Input[value.Row], mapper func(*mapreduce.Task, value.Row, func(string, string)) error) mapreduce.Program {
	return s.ordered(&shuffled{
		Input: input,
		MapSetup: func(t *mapreduce.Task, _ func(string, string)) error {
			s.budget = t.Memory() / leaderShare
			return nil
		},
		Map: mapper,
		MapCleanup: func(_ *mapreduce.Task, emit func(string, string)) error {
			s.flush(emit)
			return nil
		},
		Reduce: s.reduce,
	})
}

func (s *sorter) add(row value.Row, tieBreak []byte, emit func(string, string)) {
	s.key = s.key[:0]
	for _, by := range s.order {
		s.key = value.AppendKey(s.key, row[by.place], by.down)
	}
	s.key = append(s.key, tieBreak...)
	if s.cutoff != "" && string(s.key) > s.cutoff {
		return
	}
	s.encoded = value.AppendRow(s.encoded[:0], row)
	if s.limit == nil {
		emit(string(s.key), string(s.encoded))
		return
	}
	s.leaders = append(s.leaders, leader{string(s.key), string(s.encoded)})
	s.bytes += int64(leaderOverhead + len(s.key) + len(s.encoded))
	if s.bytes > s.budget {
		s.flush(emit)
	} else if len(s.leaders)/2 >= *s.limit {
		s.trim()
	}
}

// trim keeps no more leaders than the limit.
func (s *sorter) trim() {
	if s.limit == nil || len(s.leaders) <= *s.limit {
		return
	}
	slices.SortFunc(s.leaders, func(a, b leader) int { return strings.Compare(a.key, b.key) })
	for _, dropped := range s.leaders[*s.limit:] {
		s.bytes -= int64(leaderOverhead + len(dropped.key) + len(dropped.row))
	}
	s.leaders = slices.Delete(s.leaders, *s.limit, len(s.leaders))
	s.cutoff = s.leaders[*s.limit-1].key
}

func (s *sorter) flush(emit func(string, string)) {
	s.trim()
	for _, l := range s.leaders {
		emit(l.key, l.row)
	}
	s.leaders, s.bytes = nil, 0
}

func (s *sorter) reduce(_ *mapreduce.Task, _ string, rows iter.Seq[string], emit func(value.Row)) (err error) {
	for row := range rows {
		if s.decoded, _, err = value.DecodeRow(s.decoded[:0], row); err != nil {
			return mapreduce.Permanent(err)
		}
		emit(s.decoded)
	}
	return nil
}

// numbered gives the rows of an input places that sort as the input does, however that is split.
type numbered struct {
	mapreduce.Input[value.Row]
	most int // if positive, a split is read only until so many of its rows have been given a place

	place []byte // the file, the split's start, and then the row's number
	rows  uint64 // of the task
	taken int    // of the split
}

const splitPlaceBytes = 4 + 8

var errEnoughRows = errors.New("no more rows are wanted")

func (n *numbered) Read(t *mapreduce.Task, s *mapreduce.Split, yield func(value.Row) error) error {
	n.place = binary.BigEndian.AppendUint32(n.place[:0], uint32(t.Position().FileIndex))
	n.place, n.taken = binary.BigEndian.AppendUint64(n.place, uint64(s.Start)), 0
	if n.most == 0 {
		return n.Input.Read(t, s, yield)
	}
	err := n.Input.Read(t, s, func(row value.Row) error {
		err := yield(row)
		if err == nil && n.taken == n.most {
			return errEnoughRows
		}
		return err
	})
	if errors.Is(err, errEnoughRows) {
		return nil
	}
	return err
}

// next returns the place of the current row, which is valid until the next call.
func (n *numbered) next() []byte {
	n.rows++
	n.taken++
	n.place = binary.BigEndian.AppendUint64(n.place[:splitPlaceBytes], n.rows)
	return n.place
}
