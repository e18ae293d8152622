package merge

import (
	"encoding/binary"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/gfskit/gfskit/internal/format/table"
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

var exponent = regexp.MustCompile(`^[eE][-+]?\d{1,9}`)

// parseNumber reads a number as people write it. Only in a cell, which has a separator, can a comma or a space be part of it.
func parseNumber(s, separator string) (n number, ok bool, err error) {
	plain := strings.Replace(strings.TrimSpace(s), "−", "-", 1)
	if separator != "" {
		plain, err = table.PlainNumber(plain, separator)
		if err != nil {
			return n, false, fmt.Errorf("%q may have a decimal or a thousands separator; write it so that it is clear, or use --raw, for which a point is decimal", s)
		}
	}
	n, rest := cutNumber(strings.TrimPrefix(plain, "+"))
	if rest != "" {
		if e := exponent.FindString(rest); e != "" {
			n.exponent, _ = strconv.ParseInt(e[1:], 10, 64) // the pattern admits only what fits
			rest = rest[len(e):]
		}
	}
	return n, n.whole+n.fraction != "" && (rest == "" || separator == ""), nil
}
