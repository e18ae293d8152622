// Package badrecord holds the format in which a job keeps its bad records, and chooses which of them to list.
package badrecord

import (
	"regexp"
	"strings"
)

// Pick returns up to limit of the lines, in their order: the first of each kind of
// cause, and then the earliest. If there are too many kinds, the most unlike come first.
//
// A task, the coordinator and the terminal each have room for only so many, and a rare cause must not be lost
// behind a common one. A record is a line with its place, ": " and its cause.
func Pick(lines []string, limit int) []string {
	if len(lines) <= limit {
		return lines
	}
	kinds := make([]kind, len(lines))
	for i, line := range lines {
		kinds[i] = kindOf(line)
	}
	picked, room := make([]bool, len(lines)), limit
	for level := range len(kind{}) {
		seen := map[string]bool{}
		for i, kind := range kinds {
			if room > 0 && !picked[i] && !seen[kind[level]] {
				picked[i] = true
				room--
			}
			seen[kind[level]] = true
		}
	}
	kept := make([]string, 0, limit)
	for i, line := range lines {
		if picked[i] {
			kept = append(kept, line)
		} else if room > 0 {
			kept = append(kept, line)
			room--
		}
	}
	return kept
}

// A kind describes a cause ever more closely: whether it is a panic, by its first word,
// by its first three, and by all. A message can hold the record's data in any form, so
// the closer descriptions may differ for every record.
type kind [4]string

// place matches the end of a record's place.
var place = regexp.MustCompile(`(, line|at byte) \d+: `)

func kindOf(line string) kind {
	cause := line
	if at := place.FindStringIndex(line); at != nil {
		cause = line[at[1]:]
	}
	words := strings.Fields(withoutData(cause))
	first := func(n int) string { return strings.Join(words[:min(n, len(words))], " ") }
	k := kind{"", first(1), first(3), first(len(words))}
	if first(1) == "panic:" {
		k[0] = "panic"
	}
	return k
}

// withoutData leaves out numbers, what is in double quotes, and a character in single ones.
func withoutData(cause string) string {
	var rest strings.Builder
	quoted := false
	for i := 0; i < len(cause); i++ {
		switch c := cause[i]; {
		case c == '"':
			quoted = !quoted
		case c == '\\':
			i++
		case quoted || '0' <= c && c <= '9':
		case c == '\'' && i+2 < len(cause) && cause[i+2] == '\'':
			i += 2
		default:
			rest.WriteByte(c)
		}
	}
	return rest.String()
}
