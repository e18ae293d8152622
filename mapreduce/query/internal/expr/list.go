package expr

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/gfskit/gfskit/internal/format/value"
)

// An Item is a column of a result.
type Item struct {
	// Name is the one that was given, or else the text as it was written, without a field's backquotes.
	Name string
	// Text is the expression.
	Text string
}

var (
	// A quote within a word opens nothing, so that a column called Owner's can be listed as it is.
	listPattern  = regexp.MustCompile(`(?s)[\pL\pN]+(?:'[\pL\pN]+\b)*|` + textForm + `|` + backquotedForm + `|.`)
	namedPattern = regexp.MustCompile(`(?s)^(` + backquotedForm + `|[\pL\pN_$@][\pL\pM\pN_$ .-]*?)\s*=([^=].*|)$`)
	fieldPattern = regexp.MustCompile(`^` + nameForm + `$`)
)

// Split cuts a list at the commas that are outside brackets and quotes. A blank list has no items.
func Split(list string) (items []string, _ error) {
	if strings.TrimSpace(list) == "" {
		return nil, nil
	}
	start, depth := 0, 0
	for _, span := range listPattern.FindAllStringIndex(list, -1) {
		switch list[span[0]:span[1]] {
		case "(", "[":
			depth++
		case ")", "]":
			depth = max(depth-1, 0)
		case ",":
			if depth == 0 {
				items, start = append(items, list[start:span[0]]), span[1]
			}
		}
	}
	items = append(items, list[start:])
	for i := range items {
		items[i] = strings.TrimSpace(items[i])
		if items[i] == "" {
			return nil, fmt.Errorf("the list %q has an empty item", list)
		}
	}
	return items, nil
}

// ParseList reads a list whose items are fields, expressions or NAME=EXPR.
func ParseList(list string) ([]Item, error) {
	texts, err := Split(list)
	var items []Item
	for _, text := range texts {
		item := Item{Name: text, Text: text}
		named := namedPattern.FindStringSubmatch(text)
		if named != nil {
			item = Item{Name: value.UnquoteName(named[1]), Text: strings.TrimSpace(named[2])}
		} else if fieldPattern.MatchString(text) {
			item.Name = strings.Join(splitName(text), ".")
		}
		items = append(items, item)
	}
	return items, err
}
