package expr

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/gfskit/gfskit/internal/format/value"
)

const (
	backquotedForm = "(?:`[^`]*`)+"
	stepForm       = `(?:[\pL_$@][\pL\pM\pN_$]*|` + backquotedForm + `)`
	nameForm       = stepForm + `(?:\.` + stepForm + `)*`
	textForm       = `(?:'[^']*')+|"(?:[^"\\]|\\.)*"`
	numberForm     = `(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?`
	dateForm       = `\d{4}-\d\d-\d\d`
)

var (
	tokenPattern = regexp.MustCompile(`(?s)(` + nameForm + `)|(` + textForm + `)|(` + dateForm + `)|(` + numberForm + `)|<>|[<>=!]=|&&|\|\||\?\?|//|::|\S`)
	stepPattern  = regexp.MustCompile(stepForm)
)

// A tokenKind is the number of its group in tokenPattern.
type tokenKind int

const (
	symbolToken tokenKind = iota
	nameToken
	textToken
	dateToken // one that lacks its quotes, and would be taken for a subtraction
	numberToken
)

type token struct {
	kind tokenKind
	text string
}

func tokenize(text string) (tokens []token) {
	for _, groups := range tokenPattern.FindAllStringSubmatch(text, -1) {
		t := token{text: groups[0]}
		for kind, group := range groups {
			if group != "" {
				t.kind = tokenKind(kind)
			}
		}
		tokens = append(tokens, t)
	}
	return tokens
}

// word is the form in which keywords are looked up.
func (t token) word() string { return strings.ToLower(t.text) }

func (t token) isNull() bool { return t.word() == "null" || t.word() == "nil" }

// splitName returns the steps of a name such as user.`first name`.
func splitName(name string) []string {
	steps := stepPattern.FindAllString(name, -1)
	for i := range steps {
		steps[i] = value.UnquoteName(steps[i])
	}
	return steps
}

// unquote reads single quotes as SQL does, and double quotes as Go and JSON do.
func unquote(quoted string) (string, error) {
	if quoted[0] == '\'' {
		return strings.ReplaceAll(quoted[1:len(quoted)-1], "''", "'"), nil
	}
	text, err := strconv.Unquote(quoted)
	if err != nil {
		return "", fmt.Errorf("%s has a bad escape; in single quotes a backslash stands for itself", quoted)
	}
	return text, nil
}
