// Package glob has the limits of a pattern, which are the same everywhere, and
// finds the local files that one matches. The syntax is that of package doublestar.
package glob

import (
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/gfskit/gfskit/internal/fault"
)

// Matching backtracks, so its cost multiplies with each {a,b} and each **.
const (
	maxAlternatives = 1024
	maxDoubleStars  = 4
)

// Check refuses a pattern that is malformed, or too costly to match.
func Check(pattern string) error {
	if !doublestar.ValidatePattern(pattern) {
		return fault.Errorf(fault.Invalid, `the pattern has an unclosed [ or {, or ends in \`)
	}
	if strings.Count(pattern, "**") > maxDoubleStars || strings.Count(pattern, "{") > maxAlternatives || alternatives(pattern) > maxAlternatives {
		return fault.Errorf(fault.Invalid, "a pattern may have at most %d ** and %d alternatives", maxDoubleStars, maxAlternatives)
	}
	return nil
}

// alternatives counts the patterns that the braces of a valid one expand to, up to one past the limit.
func alternatives(pattern string) int {
	total := 1
	for cuts := firstBraces(pattern); cuts != nil && total <= maxAlternatives; cuts = firstBraces(pattern) {
		group := 0
		for i, end := range cuts[1:] {
			group += alternatives(pattern[cuts[i]+1 : end])
		}
		total, pattern = total*min(group, maxAlternatives+1), pattern[cuts[len(cuts)-1]+1:]
	}
	return min(total, maxAlternatives+1)
}

// expand returns the patterns without braces that a valid one stands for.
func expand(pattern string) (plain []string) {
	cuts := firstBraces(pattern)
	if cuts == nil {
		return []string{pattern}
	}
	before, after := pattern[:cuts[0]], pattern[cuts[len(cuts)-1]+1:]
	for i, end := range cuts[1:] {
		plain = append(plain, expand(before+pattern[cuts[i]+1:end]+after)...)
	}
	return plain
}

// firstBraces returns the offsets of the first {, of its own commas and of its }, or nil.
func firstBraces(pattern string) (cuts []int) {
	depth, inClass := 0, false
	for i := 0; i < len(pattern); i++ {
		switch c := pattern[i]; {
		case c == '\\':
			i++
		case inClass:
			inClass = c != ']'
		case c == '[':
			if strings.HasPrefix(pattern[i+1:], "!") || strings.HasPrefix(pattern[i+1:], "^") {
				i++
			}
			if strings.HasPrefix(pattern[i+1:], "]") { // there it is a member, and does not end the class
				i++
			}
			inClass = true
		case c == '{' && depth == 0, c == ',' && depth == 1:
			cuts, depth = append(cuts, i), 1
		case c == '{':
			depth++
		case c == '}' && depth == 1:
			return append(cuts, i)
		case c == '}' && depth > 1:
			depth--
		}
	}
	return nil
}
