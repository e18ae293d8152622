// Package printable makes text fit for a terminal. Above all, it keeps what came
// from users from acting on one.
package printable

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Line returns s as one line of plain text. Control characters, characters that
// reorder or break a line, and bytes that are not UTF-8 become Go escapes such
// as \n or \x1b. Everything else, backslashes too, is unchanged.
func Line(s string) string { return escape(s, "") }

// Text is like Line, but keeps newlines and tabs.
func Text(s string) string { return escape(s, "\n\t") }

func escape(s, keep string) string {
	var b strings.Builder
	b.Grow(len(s))
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		invalid := r == utf8.RuneError && size == 1
		if invalid || acts(r) && !strings.ContainsRune(keep, r) {
			quoted := strconv.QuoteToASCII(s[:size])
			b.WriteString(quoted[1 : len(quoted)-1])
		} else {
			b.WriteString(s[:size])
		}
		s = s[size:]
	}
	return b.String()
}

// acts reports whether a terminal may do anything with r but show it.
func acts(r rune) bool {
	return unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control)
}

// FlagUsages takes out of pflag's list of flags what it shows after the name of every switch.
func FlagUsages(usages string) string {
	const clutter = "[=true|false]"
	return strings.ReplaceAll(usages, clutter, strings.Repeat(" ", len(clutter)))
}
