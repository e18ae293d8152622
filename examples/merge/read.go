package merge

import (
	"errors"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/recordio"
)

// An entry is a line with what it sorts by.
type entry struct {
	line, key string
	header    bool
}

// reader is an input format that builds on lines.
type reader struct{ Params }

func (r reader) Read(t *mapreduce.Task, s *mapreduce.Split, yield func(entry) error) error {
	lines, table := mapreduce.ReadLines(), !r.Raw && (r.Header || r.Separator != "")
	if r.Raw {
		lines = mapreduce.ReadRawLines()
	}
	var top fileTop
	if r.Header && !r.Raw {
		var err error
		if top, err = r.readTop(t, s); err != nil {
			return err
		}
		r.Separator = top.separator
	}
	warned, read := false, int64(0)
	bad := func(cause error) error {
		if at := t.Position(); s.Start == 0 && at.ID == (recordio.ID{}) { // no other split knows its lines' numbers
			s.AtLine(read)
		}
		return s.BadRecord(cause)
	}
	return lines.Read(t, s, func(line string) error {
		read++
		switch {
		case !r.Header:
		case top.above[line] || !r.Raw && isEmptyRow(line, r.separators()):
			return nil
		case s.Start == 0 && read == 1 || len(top.above) > 0 && line == top.header:
			return yield(entry{line: line, header: true})
		}
		if table && endsInQuotes(line, r.separators()) {
			return bad(errors.New("a quoted field goes on past the end of the line, and merge would tear its row apart; --raw sorts the lines regardless"))
		}
		key, doubt, err := r.keyOf(line)
		if err != nil {
			return bad(err)
		}
		if doubt != "" && !warned {
			warned = true
			t.Warn(doubt)
		}
		return yield(entry{line: line, key: key})
	})
}
