package merge

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"iter"
	"strings"
	"unicode"

	"github.com/gfskit/gfskit/mapreduce"
)

// The header is looked for in this much of a file.
const topBytes = 1 << 20

// A fileTop is a header, and what a spreadsheet has saved above it. Any split may hold those lines.
type fileTop struct {
	header string
	above  map[string]bool
}

func (r reader) readTop(t *mapreduce.Task, s *mapreduce.Split) (fileTop, error) {
	top := fileTop{above: map[string]bool{}}
	lines := bufio.NewReader(io.LimitReader(s.Text(), topBytes))
	for n, headerAt := int64(1), int64(0); ; n++ {
		line, err := lines.ReadString('\n')
		if errors.Is(err, io.EOF) {
			return top, nil
		} else if err != nil {
			return top, err
		}
		line = strings.TrimSuffix(line, "\n")
		switch {
		case isEmptyRow(line, r.separators()) || n == 1 && len(line) == 5 && strings.EqualFold(line[:4], "sep="):
			if headerAt == 0 {
				top.above[line] = true
			}
		case headerAt == 0:
			top.header, headerAt = line, n
		case r.hasFields(top.header) || !r.hasFields(line):
			return top, nil
		default:
			doubt := fmt.Sprintf("%.60q has one field and line %d has more, so it may be a title above the header", top.header, n)
			if r.Separator == "" {
				t.Warn(doubt)
				return top, nil
			}
			s.AtLine(headerAt)
			return top, mapreduce.Permanent(errors.New(doubt + "; remove it, or use --raw"))
		}
	}
}

func (p Params) hasFields(line string) bool {
	return strings.ContainsAny(strings.TrimRight(line, p.separators()), p.separators())
}

func isEmptyRow(line, separators string) bool {
	return !strings.ContainsFunc(line, func(r rune) bool {
		return !unicode.IsSpace(r) && r != '"' && !strings.ContainsRune(separators, r)
	})
}

// reduceHeaders emits the first file's header, if the others agree with it.
func (m *merger) reduceHeaders(values iter.Seq[string], emit func(string)) error {
	var firstFile, first string
	for value := range values {
		file, header, _ := strings.Cut(value[orderBytes:], "\x00")
		if firstFile == "" {
			firstFile, first = file, header
			emit(header)
		} else if m.spelling(header) != m.spelling(first) {
			return mapreduce.Permanent(fmt.Errorf("%s has the header %.200q, but %s has %.200q; --header needs the same columns and separator in every file",
				file, header, firstFile, first))
		}
	}
	return nil
}

// spelling leaves out what does not change the meaning of a header.
func (p Params) spelling(header string) string {
	if p.Raw {
		return header
	}
	return strings.TrimRight(strings.Map(func(r rune) rune {
		if r != '\t' && unicode.IsSpace(r) || r == '"' || r == '_' {
			return -1
		}
		return unicode.ToLower(r)
	}, header), p.separators())
}
