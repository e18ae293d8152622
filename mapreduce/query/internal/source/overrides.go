package source

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/internal/format/value"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/query/internal/expr"

	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// Overrides are what the user says of the input.
type Overrides struct {
	// Types replace those of the sample, or add fields. A name may lead into structs, as user.id does.
	Types value.Schema
	CSV   mapreduce.CSVOptions
	// Past, if set, lists input that is left out of the sample.
	Past *pb.Checkpoint
}

// ParseOverrides reads a list of NAME=TYPE or NAME:TYPE.
func ParseOverrides(list string) (types value.Schema, _ error) {
	items, err := expr.Split(list)
	if err != nil {
		return nil, err
	}
	for _, item := range items {
		parts := overrideForm.FindStringSubmatch(item)
		if parts == nil {
			return nil, fmt.Errorf("%q is not NAME=TYPE, as zip=text is", item)
		}
		t, err := value.ParseType(parts[2])
		if err != nil {
			return nil, err
		}
		types = append(types, value.Field{Name: strings.TrimSpace(parts[1]), Type: t})
	}
	return types, nil
}

// overrideForm takes the last sign that a type can follow, since a name may have one too.
var overrideForm = regexp.MustCompile(`(?s)^(.*?\S.*?)[=:]([^=:(]+(?:\(.*)?)$`)

// nameStep matches one name of a path, which may be in backquotes.
var nameStep = regexp.MustCompile("(?:`[^`]*`)+|[^.]+")

// declare gives a field the user's type, and adds it if the sample lacks it. It reports
// whether it has added a column. A type that does not say how it is written is written as the sample shows.
func (t *Table) declare(f value.Field) (added bool) {
	path := t.Schema.Path(f.Name)
	if path == nil {
		for _, name := range nameStep.FindAllString(f.Name, -1) {
			path = append(path, value.UnquoteName(name))
		}
	}
	if path == nil {
		path = []string{f.Name}
	}
	if sampled, _ := t.Schema.Find(path); f.Type.Written == "" && f.Type.Kind != value.Text {
		f.Type = f.Type.WrittenAs(sampled)
	}
	added = t.Schema.Index(path[0]) < 0
	t.Schema, t.Declared = WithField(t.Schema, path, f.Type), append(t.Declared, strings.Join(path, "."))
	return added
}

// WithField returns a copy of a schema in which the field at a path has a type.
func WithField(fields value.Schema, path []string, t value.Type) value.Schema {
	fields = slices.Clone(fields)
	if fields.Index(path[0]) < 0 {
		fields = append(fields, value.Field{Name: path[0]})
	}
	f := &fields[fields.Index(path[0])]
	if len(path) > 1 {
		t = value.Type{Kind: value.Struct, Fields: WithField(f.Type.Fields, path[1:], t)}
	}
	f.Type = t
	return fields
}
