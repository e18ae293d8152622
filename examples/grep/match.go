package grep

import (
	"regexp"
	"regexp/syntax"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/gfskit/gfskit/mapreduce"
)

// A matcher selects lines. Package regexp is many times slower than a search for
// plain text, above all if case is ignored, so it gets only the lines that have a clue.
type matcher struct {
	Params
	clues   []string       // every match holds one of them; nil if none is known
	folder  *folder        // of lines and clues; nil if case counts
	pattern *regexp.Regexp // nil if a clue is a match
}

func (m *matcher) compile() error {
	text := m.canonical(m.Pattern)
	found := clues{texts: strings.Split(text, "\n"), folded: m.IgnoreCase, enough: true}
	if !m.Fixed {
		if m.IgnoreCase {
			text = "(?i)" + text
		}
		tree, err := syntax.Parse(text, syntax.Perl)
		if err != nil {
			return mapreduce.Permanent(err)
		}
		found = cluesOf(tree)
	}
	m.clues = found.texts
	if found.folded {
		m.folder = new(folder)
		for i, clue := range m.clues {
			m.clues[i] = strings.Clone(m.folder.fold(clue))
		}
	}
	if found.enough {
		return nil
	}
	var err error
	m.pattern, err = regexp.Compile(text)
	return mapreduce.Permanent(err)
}

func (m *matcher) canonical(text string) string {
	if m.Raw || isASCII(text) {
		return text
	}
	return norm.NFC.String(text)
}

func (m *matcher) selects(line string) bool { return m.matches(m.canonical(line)) != m.Invert }

func (m *matcher) matches(text string) bool {
	if m.clues != nil && !m.hasClue(text) {
		return false
	}
	if m.pattern == nil || m.pattern.MatchString(text) {
		return true
	}
	// ^ and $ match within a row of several lines.
	return (m.Rows || m.Header) && strings.Contains(text, "\n") && slices.ContainsFunc(strings.Split(text, "\n"), m.pattern.MatchString)
}

func (m *matcher) hasClue(text string) bool {
	if m.folder != nil {
		text = m.folder.fold(text)
	}
	for _, clue := range m.clues {
		if strings.Contains(text, clue) {
			return true
		}
	}
	return false
}

// clues are texts, one of which is in every match of an expression. The zero value says nothing.
type clues struct {
	texts  []string
	folded bool // they may be there in another case
	enough bool // any text that has one matches
}

func cluesOf(re *syntax.Regexp) (found clues) {
	switch re.Op {
	case syntax.OpLiteral:
		if !slices.ContainsFunc(re.Rune, hasNoBytes) {
			return clues{[]string{string(re.Rune)}, re.Flags&syntax.FoldCase != 0, true}
		}
	case syntax.OpCapture, syntax.OpPlus:
		return cluesOf(re.Sub[0])
	case syntax.OpConcat:
		for _, sub := range re.Sub {
			if part := cluesOf(sub); part.shortest() > found.shortest() {
				found = clues{texts: part.texts, folded: part.folded}
			}
		}
	case syntax.OpAlternate:
		found = cluesOf(re.Sub[0])
		for _, sub := range re.Sub[1:] {
			found = found.or(cluesOf(sub))
		}
	}
	return found
}

// hasNoBytes reports whether a search for a rune's UTF-8 would differ from package regexp's, for which U+FFFD is any stray byte.
func hasNoBytes(r rune) bool { return r == utf8.RuneError || !utf8.ValidRune(r) }

func (c clues) or(other clues) clues {
	if c.texts == nil || other.texts == nil {
		return clues{}
	}
	return clues{append(c.texts, other.texts...), c.folded || other.folded, c.enough && other.enough && c.folded == other.folded}
}

// shortest is a measure of how many lines the clues rule out.
func (c clues) shortest() int {
	if c.texts == nil {
		return 0
	}
	return len(slices.MinFunc(c.texts, func(a, b string) int { return len(a) - len(b) }))
}
