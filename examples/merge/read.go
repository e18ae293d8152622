package merge

import (
	"strings"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/recordio"
)

// An entry is a line with what it sorts by.
type entry struct {
	line, key string
	header    bool
}

// reader is an input format that builds on lines. Each split gets a copy.
type reader struct {
	Params
	semicolons bool // are the file's separator
}

func (r reader) Read(t *mapreduce.Task, s *mapreduce.Split, yield func(entry) error) error {
	switch {
	case len(r.Columns) > 0:
		return r.readColumns(t, s, yield)
	case r.Raw:
		return r.readRaw(t, s, yield)
	}
	rows := &rowReader{task: t, split: s, doubtful: r.Separator == "" && (r.Header || maybeTableName.MatchString(s.File))}
	var top fileTop
	if r.Header {
		var err error
		if top, err = r.readTop(t, s); err != nil {
			return err
		}
		r.Separator = top.separator
	}
	if r.Header || r.Separator != "" {
		rows.separators = r.separators()
	} else if err := rows.guessSeparators(); err != nil {
		return err
	}
	r.semicolons = r.Separator == ";"
	body := r.keyed(t, rows.bad, yield)
	return rows.each(func(row string) error {
		rows.checkGuess(row)
		switch {
		case !r.Header:
		case top.above[row] || isEmptyRow(row, r.separators()):
			return nil
		case s.Start == 0 && rows.line == 1 || len(top.above) > 0 && row == top.header:
			return r.yieldHeader(s, row, yield)
		}
		return body(row)
	})
}

func (r reader) readRaw(t *mapreduce.Task, s *mapreduce.Split, yield func(entry) error) error {
	body, header := r.keyed(t, s.BadRecord, yield), r.Header && s.Start == 0
	return mapreduce.ReadRawLines().Read(t, s, func(line string) error {
		if header {
			header = false
			return yield(entry{line: line, header: true})
		}
		return body(line)
	})
}

func (r reader) readColumns(t *mapreduce.Task, s *mapreduce.Split, yield func(entry) error) error {
	head, err := s.Head()
	if err != nil {
		return err
	}
	if r.Numeric {
		if r.semicolons, err = r.usesSemicolons(s); err != nil {
			return err
		}
	}
	body := r.keyed(t, s.BadRecord, yield)
	// Records are read one by one, so that they keep their IDs.
	table := mapreduce.ReadCSV[[]string](mapreduce.CSVOptions{Columns: r.Columns, SingleLine: recordio.Detect(head)})
	err = table.Read(t, s, func(cells []string) error { return body(joinCells(cells, r.Separator)) })
	if err != nil || s.Start > 0 {
		return err
	}
	return r.yieldHeader(s, joinCells(r.Columns, r.Separator), yield)
}

// keyed returns a function that yields a line of the body.
func (r reader) keyed(t *mapreduce.Task, bad func(error) error, yield func(entry) error) func(string) error {
	warned := false
	return func(line string) error {
		key, doubt, err := r.keyOf(line, r.semicolons)
		if err != nil {
			return bad(err)
		}
		if doubt != "" && !warned {
			warned = true
			t.Warn(doubt)
		}
		return yield(entry{line: line, key: key})
	}
}

func joinCells(cells []string, separator string) string {
	var row strings.Builder
	for i, cell := range cells {
		if i > 0 {
			row.WriteString(separator)
		}
		if strings.ContainsAny(cell, separator+"\"\r\n") {
			cell = `"` + strings.ReplaceAll(cell, `"`, `""`) + `"`
		}
		row.WriteString(cell)
	}
	return row.String()
}
