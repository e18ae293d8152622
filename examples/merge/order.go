package merge

import (
	"encoding/binary"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// descending returns a string that sorts the other way round. Its end marker is
// above any byte, so that a prefix comes after what it begins.
func descending(s string) string {
	out := make([]byte, 0, len(s)+2)
	for i := range len(s) {
		if out = append(out, ^s[i]); s[i] == 0 {
			out = append(out, 0)
		}
	}
	return string(append(out, 0xff, 0xff))
}

// ascending undoes descending.
func ascending(s string) string {
	out := make([]byte, 0, len(s))
	for i := 0; i < len(s)-2; i++ {
		if out = append(out, ^s[i]); s[i] == 0xff {
			i++
		}
	}
	return string(out)
}

// A number is kept as digits, since a float would take long IDs for equal.
type number struct {
	negative        bool
	whole, fraction string
	exponent        int64
}

// key returns bytes that sort as the number does.
func (n number) key() string {
	digits := strings.TrimLeft(n.whole+n.fraction, "0")
	if digits == "" {
		return "1"
	}
	magnitude := int64(len(digits)-len(n.fraction)) + n.exponent
	key := string(binary.BigEndian.AppendUint32(nil, uint32(magnitude+1<<31))) + strings.TrimRight(digits, "0")
	if n.negative {
		return "0" + descending(key)
	}
	return "2" + key
}

// cutNumber reads what sort -n does: blanks, a minus, digits and a decimal point.
func cutNumber(s string) (n number, rest string) {
	s, n.negative = strings.CutPrefix(strings.TrimLeft(s, blanks), "-")
	n.whole, rest = cutDigits(s)
	if after, ok := strings.CutPrefix(rest, "."); ok {
		n.fraction, rest = cutDigits(after)
	}
	return n, rest
}

func cutDigits(s string) (digits, rest string) {
	rest = strings.TrimLeft(s, "0123456789")
	return s[:len(s)-len(rest)], rest
}

var (
	signs     = strings.NewReplacer("−", "-", "\u00a0", " ", "\u202f", " ", "’", "'")
	ungrouped = strings.NewReplacer(",", "", ".", "", " ", "", "'", "")
	exponent  = regexp.MustCompile(`^[eE][-+]?\d{1,9}`)
	twoWays   = regexp.MustCompile(`^-?[1-9]\d{0,2}[.,]\d{3}$`)
	// The whole part, in groups or not, and the fraction.
	withPoint = regexp.MustCompile(`^(-?\d{1,3}(?:[, ']\d{3})+)(?:\.(\d+))?$`)
	withComma = regexp.MustCompile(`^(-?\d{1,3}(?:[. ']\d{3})+|-?\d+)(?:,(\d+))?$`)
)

// parseNumber reads a number as people write it. Only in a cell can a comma or a space be part
// of it. Semicolons are the separator where a point groups thousands, so there it is in doubt too.
func parseNumber(s string, cell, semicolons bool) (n number, ok bool, err error) {
	s = strings.TrimPrefix(signs.Replace(strings.TrimSpace(s)), "+")
	n, rest := cutNumber(s)
	if cell && (rest != "" || semicolons) {
		if twoWays.MatchString(s) {
			return n, false, fmt.Errorf("%q may have a decimal or a thousands separator; write it so that it is clear, or use --raw, for which a point is decimal", s)
		}
		for _, form := range []*regexp.Regexp{withPoint, withComma} {
			if parts := form.FindStringSubmatch(s); parts != nil && rest != "" {
				n, rest = cutNumber(ungrouped.Replace(parts[1]) + "." + parts[2])
			}
		}
	}
	if rest != "" {
		if e := exponent.FindString(rest); e != "" {
			n.exponent, _ = strconv.ParseInt(e[1:], 10, 64) // the pattern admits only what fits
			rest = rest[len(e):]
		}
	}
	return n, n.whole+n.fraction != "" && (rest == "" || !cell), nil
}
