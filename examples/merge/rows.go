package merge

import (
	"iter"
	"strings"

	"github.com/gfskit/gfskit/internal/format/table"
	"github.com/gfskit/gfskit/mapreduce"
)

// A rowOutput is an output that writes cells, as those of `gfs run merge --format` do. It gets
// each row with the dialect of the row's own file, and so never has to guess how to cut it.
type rowOutput interface {
	Rows() mapreduce.Output[table.Row]
	// CutsCells reports false for a separator whose rows are written as they are.
	CutsCells(separator string) bool
}

func (m *merger) rowJob(output rowOutput) mapreduce.Program {
	m.tagsRows = true
	reduce := func(t *mapreduce.Task, p place, values iter.Seq[string], emit func(table.Row)) error {
		return m.reduce(t, p, values, func(line string) { emit(table.Row{Text: line, Dialect: m.dialect, Header: !p.Body}) })
	}
	return newJob(m, reader{Params: m.Params, cutsCells: output.CutsCells}, reduce, output.Rows())
}

// tag puts a row's dialect after its value in the shuffle.
func (m *merger) tag(value string, dialect *table.Dialect) string {
	if dialect != m.dialect || m.encoded == "" {
		m.dialect, m.encoded = dialect, "\x00"
		if dialect != nil {
			m.encoded += dialect.Encode()
		}
	}
	return value + m.encoded
}

// untag undoes tag, and makes the dialect the current one. A raw line has none, and keeps its header's.
func (m *merger) untag(value string) string {
	end := strings.LastIndexByte(value, 0)
	if encoded := value[end+1:]; encoded != "" && encoded != m.encoded {
		m.dialect, m.encoded = table.DecodeDialect(encoded), encoded
	}
	return value[:end]
}
