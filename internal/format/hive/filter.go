package hive

import (
	"fmt"
	"math/big"
	"regexp"
	"slices"
	"strings"
)

// A Filter chooses partitions by the names of their directories. The zero Filter chooses all.
type Filter struct {
	conditions []condition
	hints      []Hint
}

type condition struct {
	text    string // as the user gave it
	key, op string
	operand string   // empty for a null
	number  *big.Rat // if the operand is one
	quoted  bool
}

var (
	conditionForm = regexp.MustCompile(`(?s)^([^=!<>]+)(==?|!=|<=?|>=?)([^=!<>].*|)$`)
	numberForm    = regexp.MustCompile(`^[+-]?\d+(\.\d+)?$`)
)

// ParseFilter takes conditions such as day>=2026-03-01, with =, !=, <, <=, > or >=. A partition
// must meet them all, except that of several = for one key it must meet one.
//
// Two numbers compare as numbers, and all else by its bytes. In quotes, an operand is text.
// A null meets only KEY=, which has no operand; KEY!= leaves out the nulls alone.
// It also takes what [Hint.String] returns.
func ParseFilter(conditions []string) (f Filter, _ error) {
	for _, text := range conditions {
		if hint, ok := parseHint(text); ok {
			f.hints = append(f.hints, hint)
			continue
		}
		match := conditionForm.FindStringSubmatch(strings.TrimSpace(text))
		if match == nil {
			return f, fmt.Errorf("%q is no condition on a partition: use KEY=VALUE, or !=, <, <=, > or >=, as in 'day>=2026-03-01'", text)
		}
		c := condition{text: text, key: strings.TrimSpace(match[1]), op: strings.Replace(match[2], "==", "=", 1)}
		c.operand, c.quoted = unquote(strings.TrimSpace(match[3]))
		switch {
		case c.quoted:
		case c.operand == Null:
			c.operand = ""
		case strings.ContainsAny(c.operand, "=<>"):
			return f, fmt.Errorf("%q is more than one condition on a partition: give each by itself, or put the value in quotes", text)
		default:
			c.number = parseNumber(c.operand)
		}
		if c.operand == "" && c.orders() {
			return f, fmt.Errorf("the condition %q has no value to compare with", text)
		}
		f.conditions = append(f.conditions, c)
	}
	return f, nil
}

func unquote(text string) (string, bool) {
	if last := len(text) - 1; last > 0 && text[0] == text[last] && (text[0] == '"' || text[0] == '\'') {
		return text[1:last], true
	}
	return text, false
}

func parseNumber(text string) (number *big.Rat) {
	if numberForm.MatchString(text) {
		number, _ = new(big.Rat).SetString(text)
	}
	return number
}

// Prune reports whether a path is, or lies in, a partition that is not chosen.
// It keeps what it cannot judge, for [Filter.Check] to refuse.
func (f Filter) Prune(path string, isDir bool) bool {
	return len(f.conditions) > 0 && slices.ContainsFunc(directoriesOf(path, isDir), f.excludes) || f.Needless(path, isDir)
}

func (f Filter) excludes(d Directory) bool {
	wanted, found := false, false // by the conditions with =
	for _, c := range f.conditions {
		switch {
		case c.key != d.Key || c.isAmbiguous(d):
		case c.op == "=":
			wanted, found = true, found || c.holds(d)
		case !c.holds(d):
			return true
		}
	}
	return wanted && !found
}

// Check fails for an input that [Filter.Prune] has kept without being able to judge it. So a misspelt key is an error.
func (f Filter) Check(path string, isDir bool) error {
	dirs := directoriesOf(path, isDir)
	for _, c := range f.conditions {
		i := slices.IndexFunc(dirs, func(d Directory) bool { return d.Key == c.key })
		if i < 0 {
			return fmt.Errorf("the condition %q is on a partition key that it does not have; %s", c.text, DescribeKeys(dirs))
		}
		if c.isAmbiguous(dirs[i]) {
			return fmt.Errorf("the condition %q compares a number with text in %s; to compare both as text, put the value in quotes", c.text, dirs[i].Name)
		}
	}
	return nil
}

func directoriesOf(path string, isDir bool) []Directory {
	if isDir {
		path += "/"
	}
	return Directories(path)
}

func (c condition) orders() bool { return strings.ContainsAny(c.op, "<>") }

func (c condition) isAmbiguous(d Directory) bool {
	return c.orders() && !c.quoted && d.Text() != "" && (c.number != nil) != numberForm.MatchString(d.Value)
}

func (c condition) holds(d Directory) bool {
	if d.Text() == "" {
		return c.op == "=" && c.operand == ""
	}
	order := strings.Compare(d.Value, c.operand)
	if number := parseNumber(d.Value); number != nil && c.number != nil {
		order = number.Cmp(c.number)
	}
	return meets(c.op, order)
}

// meets takes the result of comparing a value with an operand.
func meets(op string, order int) bool {
	switch {
	case op == "!=":
		return order != 0
	case order < 0:
		return strings.HasPrefix(op, "<")
	case order > 0:
		return strings.HasPrefix(op, ">")
	}
	return strings.HasSuffix(op, "=")
}
