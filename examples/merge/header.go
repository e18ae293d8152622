package merge

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/gfskit/gfskit/internal/format/table"
	"github.com/gfskit/gfskit/internal/format/text"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/recordio"
)

func (r *reader) takeHeader(header string, dialect *table.Dialect) error {
	if r.KeepByteOrderMark {
		head, err := r.split.Head()
		if err != nil {
			return err
		}
		lines := head[:bytes.LastIndexByte(head, '\n')+1] // the head may end within a character
		if !recordio.Detect(head) && (bytes.HasPrefix(head, []byte(text.BOM)) || !utf8.Valid(lines)) {
			header = text.BOM + header
		}
	}
	return r.yield(entry{line: header, header: true, dialect: dialect})
}

// reduceHeaders emits the first file's header, if the others agree with it.
func (m *merger) reduceHeaders(values iter.Seq[string], emit func(string)) error {
	var first *table.Row
	var firstFile, prefix string
	for value := range values {
		file, header, _ := strings.Cut(m.untag(value)[orderBytes:], "\x00")
		if m.Raw {
			m.dialect = m.dialectOf(header)
		} else if rest, marked := strings.CutPrefix(header, text.BOM); marked {
			header, prefix = rest, text.BOM
		}
		row := &table.Row{Text: header, Dialect: m.dialect}
		row.Cells, _ = m.dialect.Cells(header)
		switch {
		case first == nil:
			first, firstFile = row, file
		case m.Raw && header != first.Text || !table.SameHeader(first, row):
			return mapreduce.Permanent(fmt.Errorf("%s has the header %.200q, but %s has %.200q; %s", file, header, firstFile, first.Text, m.advice(first, row)))
		}
	}
	m.dialect, m.encoded = first.Dialect, ""
	emit(prefix + first.Text)
	return nil
}

var errNoHeader = mapreduce.Permanent(errors.New("the input has rows but no header, as bad records do with --raw; leave out --raw"))

// holdHeader keeps the header back until the first row, so that no part is only a header.
func holdHeader[Out any](reduce reduceFunc[Out]) reduceFunc[Out] {
	var held []Out
	return func(t *mapreduce.Task, p place, values iter.Seq[string], emit func(Out)) error {
		if !p.Body {
			return reduce(t, p, values, func(header Out) { held = []Out{header} })
		}
		for _, header := range held {
			emit(header)
		}
		held = nil
		return reduce(t, p, values, emit)
	}
}

// needHeader is for a part whose first line is taken for its header.
func needHeader[Out any](reduce reduceFunc[Out]) reduceFunc[Out] {
	headed := false
	return func(t *mapreduce.Task, p place, values iter.Seq[string], emit func(Out)) error {
		if headed = headed || !p.Body; !headed {
			return errNoHeader
		}
		return reduce(t, p, values, emit)
	}
}

// advice gives the flags that merge two tables by their columns' names.
func (p *Params) advice(first, other *table.Row) string {
	var shared, all []string
	for _, name := range slices.Concat(first.Cells, other.Cells) {
		name = strings.TrimSpace(name)
		same := func(cell string) bool { return table.Spelling(cell) == table.Spelling(name) }
		if name == "" || slices.ContainsFunc(all, same) {
			continue
		}
		all = append(all, name)
		if slices.ContainsFunc(first.Cells, same) && slices.ContainsFunc(other.Cells, same) {
			shared = append(shared, name)
		}
	}
	if p.Raw || len(shared) == 0 {
		return "--header needs the same columns in every file"
	}
	advice := "to merge the columns that they share, add " + columnsFlag(shared)
	if len(all) > len(shared) {
		advice += ", or for all of them " + columnsFlag(all) + " --fill-missing"
	}
	return advice
}

func columnsFlag(names []string) string {
	list := (&table.Dialect{Separator: ","}).Join(names)
	return "--columns '" + strings.ReplaceAll(list, "'", `'\''`) + "'"
}
