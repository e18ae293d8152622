package parquet

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"sort"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
)

// A batch ends with the row that reaches batchRows, or that fills a column's share of batchBytes.
const batchRows, batchBytes = 8192, 16 << 20

// A reader carries out one request.
type reader struct {
	*File
	request Request
	report  Report

	schema  *arrow.Schema
	nodes   []*node
	filters []*filter
	byLeaf  map[*field]*column
	columns []*column // all that the nodes and filters need, in the order of the file
	groups  []int     // those to read
	starts  []int64   // the first row of each group of the file
	passes  []bool    // which of the rows last decoded are wanted; nil if the request wants all

	held int // bytes of the columns' pages, dictionaries and entries
}

func newReader(f *File, request Request) (r *reader, err error) {
	defer catch(&err)
	r = &reader{File: f, request: request, byLeaf: map[*field]*column{}}
	r.nodes = r.choose()
	r.schema = arrow.NewSchema(fieldsOf(r.nodes), nil)
	for _, condition := range request.Where {
		r.filters = append(r.filters, r.newFilter(condition))
	}
	r.columns = slices.SortedFunc(maps.Values(r.byLeaf), func(a, b *column) int { return cmp.Compare(a.index, b.index) })
	r.shareBytes()
	r.chooseGroups()
	return r, nil
}

// column returns the one column of a leaf, however many nodes and filters use it.
func (r *reader) column(leaf *field) *column {
	if r.byLeaf[leaf] == nil {
		r.byLeaf[leaf] = newColumn(r, leaf)
	}
	return r.byLeaf[leaf]
}

// limit returns the size of a buffer, which is to take at most one in so many parts of the memory.
func (r *reader) limit(usual int, parts int64) int {
	if r.request.Memory == 0 {
		return usual
	}
	return int(min(int64(usual), r.request.Memory/parts))
}

// shareBytes divides the bytes of a batch. Columns that never need an equal share leave more for the others.
func (r *reader) shareBytes() {
	all := r.limit(batchBytes, 8)
	left, greedy := all, []*column(nil)
	for _, c := range r.columns {
		c.share = batchRows * (slotBytes + c.width)
		if c.width > 0 && c.rep == 0 && c.share <= all/len(r.columns) {
			left -= c.share
		} else {
			greedy = append(greedy, c)
		}
	}
	for _, c := range greedy {
		c.share = max(left/len(greedy), 1)
	}
}

func (r *reader) chooseGroups() {
	var rows int64
	for i, group := range r.footer.RowGroups {
		r.starts = append(r.starts, rows)
		rows += group.NumRows
		if group.NumRows == 0 {
			continue
		}
		middle := r.footer.middle(i)
		switch {
		case middle < r.request.Start || middle >= cmp.Or(r.request.End, r.whole.Size()):
		case len(r.request.Ranges) > 0 && len(r.rangesWithin(r.starts[i], rows)) == 0:
		case slices.ContainsFunc(r.filters, func(f *filter) bool { return f.rulesOut(i) }):
			r.report.GroupsSkipped++
		default:
			r.groups = append(r.groups, i)
		}
	}
}

// rangesWithin returns those of the request's that have some of the rows from start up to end.
func (r *reader) rangesWithin(start, end int64) []Range {
	ranges := r.request.Ranges
	ranges = ranges[sort.Search(len(ranges), func(i int) bool { return ranges[i].End > start }):]
	return ranges[:sort.Search(len(ranges), func(i int) bool { return ranges[i].Start >= end })]
}

// eachGroup opens the columns for read. It fetches each row group while the one before it is decoded.
func (r *reader) eachGroup(read func(group int) error) error {
	if len(r.groups) == 0 {
		return nil
	}
	next := r.startFetch(r.groups[0])
	defer func() { _, _ = next.wait() }() // the caller may close the file
	for i, group := range r.groups {
		if r.request.AtGroup != nil {
			r.request.AtGroup(r.footer.chunk(group, 0).start)
		}
		pagers, err := next.wait()
		if err != nil {
			return fmt.Errorf("row group %d: %w", group, err)
		}
		if i+1 < len(r.groups) {
			next = r.startFetch(r.groups[i+1])
		}
		for j, c := range r.columns {
			c.open(r.footer.chunk(group, c.index), &pagers[j])
		}
		r.report.GroupsRead++
		if err := read(group); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) readGroup(group int, yield func(arrow.Record) error) error {
	all := r.footer.RowGroups[group].NumRows
	for left := all; left > 0; {
		first := r.starts[group] + all - left
		batch, rows, err := r.batch(first, left)
		if err != nil {
			return fmt.Errorf("row group %d: %w", group, err)
		}
		left -= int64(rows)
		if batch == nil {
			continue
		}
		if r.request.AtBatch != nil {
			r.request.AtBatch(Rows{first, r.passes})
		}
		if err := yield(batch); err != nil {
			return err
		}
	}
	return nil
}

// take gives each column a batch of up to most rows, of those that are left of a group.
func (r *reader) take(most int, left int64) (rows int) {
	rows = int(min(left, int64(most)))
	for _, c := range r.columns {
		rows = c.fill(rows)
	}
	for _, c := range r.columns {
		c.batch = c.ahead.take(rows)
		if int64(rows) == left {
			c.close()
		}
	}
	return rows
}

// batch reads some of the rows that are left of a group. It makes a batch of those that meet the conditions, if any do.
func (r *reader) batch(first, left int64) (_ arrow.Record, rows int, err error) {
	defer catch(&err)
	rows = r.take(batchRows, left)
	kept := r.filter(first, rows)
	if kept == 0 {
		return nil, rows, nil
	}
	arrays := make([]arrow.Array, len(r.nodes))
	for i, n := range r.nodes {
		arrays[i] = array.MakeFromData(n.build(kept))
	}
	return array.NewRecord(r.schema, arrays, int64(kept)), rows, nil
}

// filter drops the rows that fail a condition or lie in no range from every column's batch, and counts the others.
func (r *reader) filter(first int64, rows int) (kept int) {
	if len(r.filters) == 0 && len(r.request.Ranges) == 0 {
		return rows
	}
	r.passes = slices.Repeat([]bool{len(r.request.Ranges) == 0}, rows)
	for _, within := range r.rangesWithin(first, first+int64(rows)) {
		fill(r.passes[max(within.Start-first, 0):min(within.End-first, int64(rows))], true)
	}
	for _, f := range r.filters {
		f.apply(r.passes)
	}
	for _, pass := range r.passes {
		if pass {
			kept++
		}
	}
	if 0 < kept && kept < rows {
		for _, c := range r.columns {
			c.batch.keep(r.passes)
		}
	}
	return kept
}
