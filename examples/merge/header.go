package merge

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/recordio"
)

// mark is the byte-order mark.
const mark = "\uFEFF"

// The header is looked for in this much of a file.
const topLines, topBytes = 100, 1 << 20

// A fileTop is a header, and what a spreadsheet has saved above it. Any split may hold those lines.
type fileTop struct {
	header    string
	above     map[string]bool
	separator string // the one given, or else the file's own
}

func (p Params) readTop(t *mapreduce.Task, s *mapreduce.Split) (top fileTop, err error) {
	var lines []string
	stray := false
	top.above = map[string]bool{}
	for text := bufio.NewReader(io.LimitReader(s.Text(), topBytes)); len(lines) < topLines; {
		line, err := readRow(text, p.separators())
		if stray = errors.Is(err, errStrayQuote); stray || errors.Is(err, io.EOF) { // which may be where the limit cuts
			break
		} else if err != nil {
			return top, err
		}
		if len(lines) == 0 && len(line) == 5 && strings.EqualFold(line[:4], "sep=") {
			top.above[line], p.Separator = true, cmp.Or(p.Separator, line[4:])
		}
		lines = append(lines, line)
	}
	first := slices.IndexFunc(lines, func(line string) bool { return !top.above[line] && !isEmptyRow(line, p.separators()) })
	if first < 0 {
		return top, nil
	}
	own, separators := commonestSeparator(lines[first]), cmp.Or(p.Separator, anySeparator)
	if own == "|" && p.Separator == "" {
		// A title may have a bar too. A table's other rows have one, or cannot be read without.
		if below := lines[first+1:]; stray || len(below) == 0 || strings.Contains(strings.Join(below, ""), "|") {
			p.Separator = own
			return p.readTop(t, s)
		}
		own, separators = "", p.separators()
	}
	hasFields := func(line string) bool { return strings.ContainsAny(strings.TrimRight(line, separators), separators) }
	switch wide := first + slices.IndexFunc(lines[first:], hasFields); {
	case wide == first:
	case p.Separator != "" && own != "" && own != p.Separator && strings.Contains(lines[len(lines)-1], own):
		s.AtLine(int64(first + 1))
		return top, mapreduce.Permanent(fmt.Errorf("the header is separated by %q, not %q; check --separator", own, p.Separator))
	case wide < first:
	case p.Separator != "" && p.Key > 1: // a line without the key cannot be the header
		t.Warn(fmt.Sprintf("the header is on line %d; the text above it was left out", wide+1))
		first = wide
	case p.Separator != "":
		s.AtLine(int64(first + 1))
		return top, mapreduce.Permanent(fmt.Errorf("it has one field and line %d has more, so it may be a title above the header; remove it, or use --raw", wide+1))
	default:
		t.Warn(fmt.Sprintf("line %d was taken for the header, but line %d has more fields, so it may be a title", first+1, wide+1))
	}
	for _, line := range lines[:first] {
		top.above[line] = true
	}
	top.header, top.separator = lines[first], cmp.Or(p.Separator, own)
	return top, nil
}

// commonestSeparator takes a bar only for want of another, since names such as "yes|no" have one.
func commonestSeparator(line string) (separator string) {
	if strings.Contains(line, "|") {
		separator = "|"
	}
	most := 0
	for _, candidate := range []string{"\t", ";", ","} {
		if n := strings.Count(line, candidate); n > most {
			separator, most = candidate, n
		}
	}
	return separator
}

// usesSemicolons judges by the line that names the columns, since cells may hold any character.
func (p Params) usesSemicolons(s *mapreduce.Split) (bool, error) {
	top, err := io.ReadAll(io.LimitReader(s.Text(), topBytes))
	for line := range strings.Lines(string(top)) {
		lacks := func(column string) bool { return !p.names(line, column) }
		if separator := commonestSeparator(line); separator != "" && !slices.ContainsFunc(p.Columns, lacks) {
			return separator == ";", err
		}
	}
	return commonestSeparator(string(top)) == ";", err
}

// names reports whether a header, with its own separator, has the column.
func (p Params) names(header, column string) bool {
	_, split := Params{}.Cells(header)
	return slices.ContainsFunc(split(header), func(cell string) bool { return p.spelling(cell) == p.spelling(column) })
}

func isEmptyRow(line, separators string) bool {
	return !strings.ContainsFunc(line, func(r rune) bool {
		return !unicode.IsSpace(r) && r != '"' && !strings.ContainsRune(separators, r)
	})
}

func (p Params) yieldHeader(s *mapreduce.Split, header string, yield func(entry) error) error {
	if p.KeepByteOrderMark {
		head, err := s.Head()
		if err != nil {
			return err
		}
		// The head may end within a character.
		lines := string(head[:bytes.LastIndexByte(head, '\n')+1])
		if !recordio.Detect(head) && (strings.HasPrefix(string(head), mark) || !utf8.ValidString(lines)) {
			header = mark + header
		}
	}
	return yield(entry{line: header, header: true})
}

// reduceHeaders emits the first file's header, if the others agree with it.
func (m *merger) reduceHeaders(values iter.Seq[string], emit func(string)) error {
	var firstFile, first, prefix string
	for value := range values {
		file, header, _ := strings.Cut(value[orderBytes:], "\x00")
		if rest, marked := strings.CutPrefix(header, mark); marked && !m.Raw {
			header, prefix = rest, mark
		}
		if firstFile == "" {
			firstFile, first = file, header
		} else if m.spelling(header) != m.spelling(first) {
			return mapreduce.Permanent(fmt.Errorf("%s has the header %.200q, but %s has %.200q; %s", file, header, firstFile, first, m.advice(first, header)))
		}
	}
	emit(prefix + first)
	return nil
}

// advice gives the flag that merges two tables by the columns which they share.
func (p Params) advice(first, other string) string {
	var shared []string
	_, split := Params{}.Cells(first)
	for _, name := range split(first) {
		if name = strings.TrimSpace(name); name != "" && p.names(other, name) {
			shared = append(shared, name)
		}
	}
	if p.Raw || len(shared) == 0 {
		return "--header needs the same columns in every file"
	}
	return "to merge the columns that they share, add --columns '" + strings.ReplaceAll(joinCells(shared, ","), "'", `'\''`) + "'"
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
	}, header), cmp.Or(p.Separator, anySeparator))
}
