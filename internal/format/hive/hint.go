package hive

import (
	"encoding/json"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode/utf8"
)

// hintMark starts a hint among a filter's conditions. No key has it.
const hintMark = "?"

// A Hint is a condition that a job tests in each row anyway. It spares the job the partitions
// that surely fail it. It keeps all that it cannot judge, such as a file without its key.
//
// Checkpoints store hints. A reader keeps a partition that it cannot judge by the Kinds and Ops that it knows.
type Hint struct {
	Key  string `json:"key"`
	Kind Kind   `json:"kind"`
	// Op is =, !=, <, <=, >, >=, "is null" or "is not null". A value must meet it with one of the Operands.
	Op       string   `json:"op"`
	Operands []string `json:"operands,omitempty"`
}

// A Kind says how the values of a key compare.
type Kind string

// Numbers are plain decimals, dates are as in 2026-03-01, and times as in RFC 3339.
const (
	Texts   Kind = "text"
	Numbers Kind = "number"
	Dates   Kind = "date"
	Times   Kind = "time"
	Bools   Kind = "bool"
)

var dateForm = regexp.MustCompile(`^\d{4}-\d\d-\d\d$`)

// String returns a condition for [ParseFilter].
func (h Hint) String() string {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(h) // it has only strings
	return hintMark + strings.TrimSpace(text.String())
}

func parseHint(text string) (h Hint, ok bool) {
	data, marked := strings.CutPrefix(text, hintMark)
	return h, marked && json.Unmarshal([]byte(data), &h) == nil
}

// Needless reports whether a path is, or lies in, a partition that fails one of the filter's hints.
func (f Filter) Needless(path string, isDir bool) bool {
	if len(f.hints) == 0 {
		return false
	}
	dirs := directoriesOf(path, isDir)
	return slices.ContainsFunc(f.hints, func(h Hint) bool {
		innermost := slices.IndexFunc(dirs, func(d Directory) bool { return d.Key == h.Key })
		return innermost >= 0 && h.rulesOut(dirs[innermost])
	})
}

func (h Hint) rulesOut(d Directory) bool {
	text := d.Text()
	switch h.Op {
	case "is null":
		_, isValue := h.Kind.compare(text, text)
		return text != "" && isValue
	case "is not null":
		return text == ""
	case "=", "!=", "<", "<=", ">", ">=":
		return text == "" || !slices.ContainsFunc(h.Operands, func(operand string) bool {
			order, sure := h.Kind.compare(text, operand)
			return !sure || meets(h.Op, order)
		})
	}
	return false
}

// compare is not sure of a text that is not plainly of the kind.
func (k Kind) compare(a, b string) (order int, sure bool) {
	switch k {
	case Texts: // JSON would have changed an operand that is not UTF-8
		return strings.Compare(a, b), !strings.ContainsRune(a+b, utf8.RuneError)
	case Dates:
		return strings.Compare(a, b), dateForm.MatchString(a) && dateForm.MatchString(b)
	case Bools:
		a, b = strings.ToLower(a), strings.ToLower(b)
		return strings.Compare(a, b), (a == "false" || a == "true") && (b == "false" || b == "true")
	case Times:
		x, errX := parseTime(a)
		y, errY := parseTime(b)
		return x.Compare(y), errX == nil && errY == nil
	case Numbers:
		if x, y := parseNumber(a), parseNumber(b); x != nil && y != nil {
			return x.Cmp(y), true
		}
	}
	return 0, false
}

// parseTime also takes Hive's own form, which has a space and no zone, and is in UTC.
func parseTime(text string) (time.Time, error) {
	text = strings.Replace(text, " ", "T", 1)
	t, err := time.Parse(time.RFC3339, text)
	if err != nil {
		return time.Parse(time.RFC3339, text+"Z")
	}
	return t, nil
}
