package table

import (
	"slices"
	"strings"
)

// A Tracker follows lines from an offset at which it may not be known whether a cell is open.
// It keeps both readings until they agree, or until one has a row that is too long.
// A file that has such a row fails, so that reading cannot matter.
type Tracker struct {
	dialect  *Dialect
	readings []reading
	cells    []string // scratch
}

type reading struct {
	open  bool
	since int64 // no earlier than the start of the open row
}

// NewTracker starts at an offset. If known is set, no cell is open there.
func NewTracker(d *Dialect, offset int64, known bool) *Tracker {
	t := &Tracker{dialect: d, readings: []reading{{}}}
	if !known && d.Quotes != NoQuotes {
		t.readings = append(t.readings, reading{open: true, since: offset})
	}
	return t
}

// Add takes the next line. It never fails.
func (t *Tracker) Add(line string, offset int64) error {
	quoted := strings.IndexByte(line, '"') >= 0
	if len(t.readings) > 1 { // they differ, so only one is open
		t.readings = slices.DeleteFunc(t.readings, func(r reading) bool { return r.open && offset-r.since > MaxRow })
	}
	for i := range t.readings {
		r := &t.readings[i]
		if !r.open {
			r.since = offset
		}
		if quoted {
			t.cells, r.open, _ = t.dialect.cut(t.cells[:0], line, r.open)
		}
	}
	if len(t.readings) > 1 && t.readings[0].open == t.readings[1].open {
		t.readings = t.readings[:1]
	}
	return nil
}

// InQuotes reports whether a cell is open after the last line, if that is known.
func (t *Tracker) InQuotes() (inside, known bool) { return t.readings[0].open, len(t.readings) == 1 }
