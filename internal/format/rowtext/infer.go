package rowtext

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/internal/format/json"
	"github.com/gfskit/gfskit/internal/format/value"
)

// Objects are also used as maps, with any number of keys. These limits keep such a one from becoming a Struct.
const (
	// maxColumns is how many fields of a line become columns.
	maxColumns = 10_000
	// maxFields is how many a Struct may have, with those of the structs within it.
	maxFields = 1000
	// A Struct of more than manyFields must have, on average, at least one in sparseness of them.
	manyFields, sparseness = 200, 10
	maxNesting             = 32
)

// An Inferrer finds the types of the columns in a sample. Its zero value is ready. It keeps none of the texts that it is given.
type Inferrer struct {
	// Partial says that the input has more than the sample. A field in which only nulls
	// were seen then gets a type that takes any value, Text or JSON, in place of Null.
	Partial bool

	columns shape
	scanner json.Scanner
}

// AddCells adds a row of a CSV file. It may have fewer cells than there are names.
func (in *Inferrer) AddCells(names, cells []string, opts Options) {
	for i, name := range names {
		cell := ""
		if i < len(cells) {
			cell = cells[i]
		}
		in.columns.field(name).addCell(cell, opts)
	}
}

// AreValues reports whether a row has numbers or dates, and no other text.
func AreValues(cells []string, opts Options) bool {
	var all shape
	for _, cell := range cells {
		all.addCell(cell, opts)
	}
	return all.has(numbers|moments) && !all.has(texts)
}

// AddJSON adds a line. One that is malformed, or is no object, is an error and changes nothing.
func (in *Inferrer) AddJSON(line string) error {
	line = in.scanner.Start(line)
	err := checkObject(&in.scanner, line)
	if err != nil {
		return err
	}
	in.scanner.Members(line, 0, func(key, i int) int {
		name, _ := in.scanner.Text(line, key)
		if len(in.columns.fields) >= maxColumns && in.columns.byName[name] == nil {
			return in.scanner.Skip(line, i)
		}
		return in.columns.field(name).addJSON(&in.scanner, line, i, 0)
	})
	return nil
}

// Schema returns the columns in the order in which they were first seen.
func (in *Inferrer) Schema() value.Schema {
	habits := map[string]sights{}
	for _, column := range in.columns.fields {
		for separator, shown := range column.shown {
			if !column.has(texts) {
				habits[separator] |= shown
			}
		}
	}
	schema := make(value.Schema, len(in.columns.fields))
	for i, column := range in.columns.fields {
		schema[i] = value.Field{Name: column.name, Type: column.typeAmong(habits, in.Partial)}
	}
	return schema
}

// Has reports whether a column has been seen.
func (in *Inferrer) Has(name string) bool { return in.columns.byName[name] != nil }

// typeAmong settles the manners for each separator apart, given those of all columns.
func (s *shape) typeAmong(habits map[string]sights, partial bool) value.Type {
	settled := *s
	settled.seen &^= manners
	separators := slices.Sorted(maps.Keys(s.shown))
	for _, separator := range separators {
		settled.seen |= s.shown[separator].among(habits[separator])
	}
	t := settled.typeOf(partial)
	if t.Written != "" {
		t.Between = separators
	}
	return t
}

// among lets the other columns settle what 1,234 or 01/02/2024 means, where a column's own cells do not.
// Their points settle nothing, since a version has one even where the decimal mark is a comma.
func (own sights) among(others sights) sights {
	const marks, orders = points | commas, dayFirst | monthFirst
	if own&twoWays != 0 && others&marks == commas {
		own |= commas
	}
	if own&dayOrMonth != 0 && own&orders == 0 {
		own |= others & orders
	}
	switch {
	case own&twoWays != 0 && own&marks == 0, own&dayOrMonth != 0 && own&orders == 0:
		return own | unsettled
	case own&marks == 0 && own&(presumed|thousands) != 0:
		return own | points
	case own&marks == commas && own&presumed != 0:
		return own&^presumed | twoWays
	}
	return own &^ presumed
}

// checkObject says why a line is no record. It is nil if the line is one.
func checkObject(sc *json.Scanner, line string) error {
	if line == "" {
		return ErrBlank
	}
	err := sc.Check(line)
	switch {
	case StartsArray(line):
		return errors.New("it is a JSON array, but JSON Lines has one object on each line; convert it with jq -c '.[]'")
	case err != nil || line[0] == '{':
		return err
	}
	return fmt.Errorf("%.40q is not a JSON object", line)
}

// StartsArray reports whether a line, which has no spaces around it, is the first of an array of objects.
func StartsArray(line string) bool {
	rest, found := strings.CutPrefix(line, "[")
	return found && (rest == "" || strings.HasPrefix(strings.TrimSpace(rest), "{"))
}

// addJSON adds the value at i, which has been checked, and returns its end.
func (s *shape) addJSON(sc *json.Scanner, line string, i, depth int) (end int) {
	first := line[i]
	switch {
	case s.has(unshaped):
		return sc.Skip(line, i)
	case first == '"':
		text, end := sc.Text(line, i)
		s.addString(text)
		return end
	case first != '{' && first != '[':
		end = sc.Skip(line, i)
		s.addLiteral(line[i:end])
		return end
	case depth == maxNesting:
		s.giveUp()
		return sc.Skip(line, i)
	case first == '[':
		s.seen |= lists | literals
		if s.elem == nil {
			s.elem = &shape{}
		}
		return sc.Elements(line, i, func(i int) int { return s.addWithin(s.elem, sc, line, i, depth) })
	}
	s.seen |= objects | literals
	s.objects++
	return sc.Members(line, i, func(key, i int) int {
		if s.has(unshaped) {
			return sc.Skip(line, i)
		}
		name, _ := sc.Text(line, key)
		s.members++
		return s.addWithin(s.field(name), sc, line, i, depth)
	})
}

// addWithin adds a value to one of the shapes that s holds.
func (s *shape) addWithin(inner *shape, sc *json.Scanner, line string, i, depth int) (end int) {
	if s.has(unshaped) {
		return sc.Skip(line, i)
	}
	before := inner.size
	end = inner.addJSON(sc, line, i, depth+1)
	s.size += inner.size - before
	if s.size > maxFields {
		s.giveUp()
	}
	return end
}
