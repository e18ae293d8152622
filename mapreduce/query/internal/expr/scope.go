package expr

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/internal/format/value"
	"github.com/gfskit/gfskit/internal/printable"
)

// A Scope compiles expressions over one table, and collects the fields that they use.
type Scope struct {
	schema  value.Schema
	columns [][]string
}

// NewScope returns a scope with no columns yet. An empty schema is that of an input without rows,
// which cannot show that a name is wrong: there, every name is a field that is null.
func NewScope(schema value.Schema) *Scope { return &Scope{schema: schema} }

// Columns returns the path of each value that a row must have, for all that has been compiled so far.
func (s *Scope) Columns() [][]string { return s.columns }

// Field returns the expression that gives a field of the schema.
func (s *Scope) Field(path []string) *Expr {
	i := slices.IndexFunc(s.columns, func(known []string) bool { return slices.Equal(known, path) })
	if i < 0 {
		i, s.columns = len(s.columns), append(s.columns, path)
	}
	t, _ := s.schema.Find(path)
	e := column(i, t)
	e.Path, e.text = path, value.QuotePath(path)
	return e
}

// Compile checks an expression. Text that is exactly the name of a field is that field, whatever else it could mean.
func (s *Scope) Compile(text string) (*Expr, error) {
	path := s.schema.Path(strings.TrimSpace(text))
	if path != nil {
		return s.Field(path), nil
	}
	return compile(text, s, nil)
}

// Filter is Compile for an expression that must be true or false.
func (s *Scope) Filter(text string) (*Expr, error) {
	e, err := s.Compile(text)
	if err != nil {
		return nil, err
	}
	return e, need(truth, e)
}

// find returns the field that a name in an expression means, such as user.country or `unit price`.
func (s *Scope) find(name string) (*Expr, error) {
	steps := splitName(name)
	dotted := strings.Join(steps, ".")
	_, found := s.schema.Find(steps)
	switch path := s.schema.Path(dotted); {
	case len(s.schema) == 0, found && strings.Contains(name, "`"):
		return s.Field(steps), nil
	case path != nil:
		return s.Field(path), nil
	}
	return nil, fmt.Errorf("there is no column %s; %s", name, printable.Line(s.suggest(steps)))
}

// maxListed bounds the columns that an error names.
const maxListed = 20

func (s *Scope) suggest(steps []string) string {
	for n := 1; n < len(steps); n++ {
		t, found := s.schema.Find(steps[:n])
		if found && t.Kind != value.Struct {
			return fmt.Sprintf("%s is %v, and only a struct has fields", value.QuotePath(steps[:n]), t)
		}
	}
	nearest := value.Nearest(strings.Join(steps, "."), dottedNames(s.schema))
	if nearest != "" {
		return "did you mean " + value.QuotePath(s.schema.Path(nearest)) + "? If not, text goes in 'quotes', and --schema adds a column that the sample lacks"
	}
	var names []string
	for _, f := range s.schema[:min(len(s.schema), maxListed)] {
		names = append(names, value.QuoteName(f.Name))
	}
	if len(s.schema) > maxListed {
		names = append(names, "...")
	}
	return "text goes in 'quotes', --schema adds a column that the sample lacks, and the columns are " + strings.Join(names, ", ")
}

// dottedNames lists the columns, and then the fields within them.
func dottedNames(schema value.Schema) []string {
	names := schema.Names()
	for _, f := range schema {
		for _, inner := range dottedNames(f.Type.Fields) {
			names = append(names, f.Name+"."+inner)
		}
	}
	return names
}
