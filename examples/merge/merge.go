// Package merge is the job behind `gfs run merge`. It turns many inputs into one
// sorted result. The shuffle does the sorting: the job only chooses the keys.
package merge

import (
	"cmp"
	"encoding/binary"
	"iter"
	"math"

	"github.com/gfskit/gfskit/internal/format/table"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/recordio"
)

// Params are the job's settings. With Raw, they mean what the flags of `LC_ALL=C sort` do.
type Params struct {
	// Key, if positive, is the field to sort by, like -k N,N. Ties are in the order of the whole lines.
	Key int
	// Separator is what stands between fields, like -t. The default is blanks, or with
	// Header and without Raw what [mapreduce.ReadCSV] detects in each file.
	Separator string
	// Numeric compares numbers of any length exactly, like -n.
	Numeric bool
	// Reverse sorts downwards, like -r.
	Reverse bool
	// Unique keeps, of the lines with equal keys, the first in the input, like -u.
	Unique bool
	// Header keeps the files' shared first line once, on top.
	Header bool
	// OnePart is for a run that adds to a table with Header. It writes one part,
	// whatever the reducers, and no header unless a row follows.
	OnePart bool
	// Columns, if set, are the output's. They are found by name in each file's header,
	// whatever its order and separator, and Separator is then the output's: by default
	// a comma. It implies Header, and excludes Raw.
	Columns []string
	// KeepByteOrderMark puts one before the header if an input starts with one, or with
	// bytes that are not UTF-8. Without it, a spreadsheet garbles the output's accents.
	KeepByteOrderMark bool
	// Raw takes lines as bytes. Otherwise they are decoded, a field may be quoted
	// or padded, and a number may have a plus sign, an exponent or a decimal comma.
	Raw bool

	// These mean what they do in [mapreduce.CSVOptions].
	Quotes                                   string
	FillMissing, KeepEmptyRows, KeepLineEnds bool
}

// New returns the job. It reads *params when it is run.
func New(params *Params) mapreduce.Program {
	return mapreduce.WithParams("merge", params, func(p Params) mapreduce.Program { return p.Job(mapreduce.WriteLines()) })
}

// Job is like [New] within a [mapreduce.WithParams] of your own. It gives output
// the lines; a header is the first of the first part.
func (p Params) Job(output mapreduce.Output[string]) mapreduce.Program {
	p = p.implied()
	m := &merger{Params: p}
	if rows, ok := output.(rowOutput); ok {
		return m.rowJob(rows)
	}
	return newJob(m, reader{Params: p}, m.reduce, output)
}

type reduceFunc[Out any] = func(*mapreduce.Task, place, iter.Seq[string], func(Out)) error

func newJob[Out any](m *merger, input reader, reduce reduceFunc[Out], output mapreduce.Output[Out]) mapreduce.Program {
	job := &mapreduce.Job[entry, place, string, Out]{
		Input: input, Map: m.mapEntry, Reduce: reduce, Output: output,
		Ordered: true, SortValues: true,
	}
	if m.OnePart {
		job.Reduce, job.Limit = holdHeader(reduce), math.MaxInt // any limit makes one partition
	}
	if m.Header && m.Raw && (m.OnePart || m.tagsRows) {
		job.Reduce = needHeader(job.Reduce)
	}
	return job
}

// implied returns the settings with what Columns implies.
func (p Params) implied() Params {
	if len(p.Columns) > 0 {
		p.Header, p.Raw, p.Separator = true, false, cmp.Or(p.Separator, ",")
	}
	return p
}

// A place sorts into the output's order, since a struct sorts by its fields. The zero place is the header's.
type place struct {
	Body bool
	Key  string
	Line string
}

// An order is a file's index, an offset and a count, in front of a value.
const orderBytes = 3 * 8

type merger struct {
	Params
	count uint64 // orders the records of a block, which share an offset
	last  string // the value that reduce saw last; a local variable would be allocated for each line

	tagsRows bool           // every value has a dialect after it; a header's always has
	dialect  *table.Dialect // the last one to be tagged or untagged
	encoded  string         // that dialect, as a tag
}

// firstOfKey reports whether lines that differ can be duplicates.
func (m *merger) firstOfKey() bool { return m.Unique && (m.Key > 0 || m.Numeric) }

func (m *merger) mapEntry(t *mapreduce.Task, e entry, emit func(place, string)) error {
	at := t.Position()
	if e.header {
		emit(place{}, m.tag(m.order(at)+at.File+"\x00"+e.line, e.dialect))
		return nil
	}
	p, value := place{Body: true, Key: e.key, Line: e.line}, ""
	switch {
	case m.firstOfKey():
		p.Line, value = "", m.order(at)+e.line
	case at.ID != recordio.ID{}:
		value = at.ID.String()
	}
	if m.Reverse {
		p.Key, p.Line = descending(p.Key), descending(p.Line)
	}
	if m.tagsRows {
		value = m.tag(value, e.dialect)
	}
	emit(p, value)
	return nil
}

func (m *merger) order(at mapreduce.Position) string {
	m.count++
	order := make([]byte, 0, orderBytes)
	for _, n := range []uint64{uint64(at.FileIndex), uint64(at.Offset), m.count} {
		order = binary.BigEndian.AppendUint64(order, n)
	}
	return string(order)
}

func (m *merger) reduce(_ *mapreduce.Task, p place, values iter.Seq[string], emit func(string)) error {
	if !p.Body {
		return m.reduceHeaders(values, emit)
	}
	line := p.Line
	if m.Reverse {
		line = ascending(line)
	}
	m.last = ""
	for value := range values {
		if m.tagsRows {
			value = m.untag(value)
		}
		switch {
		case m.firstOfKey():
			emit(value[orderBytes:])
		// The values are sorted, so the copies of a record are adjacent. Text has no identity.
		case value == "" || value != m.last:
			emit(line)
		}
		if m.last = value; m.Unique {
			break
		}
	}
	return nil
}
