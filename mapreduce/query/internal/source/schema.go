package source

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/internal/format/hive"
	"github.com/gfskit/gfskit/internal/format/rowtext"
	"github.com/gfskit/gfskit/internal/format/value"
	"github.com/gfskit/gfskit/mapreduce/query/internal/expr"
)

// addKeys makes columns of the directories above some files.
func (t *Table) addKeys(files []string) {
	t.nestedKeys = map[string]bool{}
	for _, file := range files {
		var own []string
		for _, dir := range slices.Backward(hive.Directories(file)) {
			t.nestedKeys[dir.Key] = t.nestedKeys[dir.Key] || slices.Contains(own, dir.Key)
			own = append(own, dir.Key)
			if !slices.Contains(t.Keys, dir.Key) {
				t.Keys = append(t.Keys, dir.Key)
			}
		}
	}
	if t.Keys == nil {
		return
	}
	dirs := directoriesIn(slices.Concat(files, t.files.Listed()))
	for _, key := range t.Keys {
		misfits := func(dir hive.Directory) bool {
			_, err := readKey(dir, t.Schema[t.Schema.Index(key)], rowtext.Options{FixedScale: true})
			return err != nil
		}
		switch i := t.Schema.Index(key); {
		case i < 0:
			t.Schema = append(t.Schema, inferKey(key, dirs[key]))
		case slices.ContainsFunc(dirs[key], misfits): // the files have the column too, but their type will not do
			t.Schema[i] = inferKey(key, dirs[key])
		}
	}
}

// directoriesIn returns the different ones in some paths, by their keys.
func directoriesIn(paths []string) map[string][]hive.Directory {
	names := map[string]bool{}
	for _, path := range paths {
		for name := range strings.SplitSeq(path, "/") {
			if strings.Contains(name, "=") {
				names[name] = true
			}
		}
	}
	dirs := map[string][]hive.Directory{}
	for name := range maps.Keys(names) {
		dir := hive.Directories(name + "/")[0]
		dirs[dir.Key] = append(dirs[dir.Key], dir)
	}
	return dirs
}

func inferKey(key string, dirs []hive.Directory) value.Field {
	values := rowtext.Inferrer{Partial: true}
	for _, dir := range dirs {
		values.AddCells([]string{key}, []string{dir.Text()}, rowtext.Options{})
	}
	return values.Schema()[0]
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

// declare gives a field the user's type, and adds it if the sample lacks it.
func (t *Table) declare(f value.Field) {
	path := t.Schema.Path(f.Name)
	if path == nil {
		for _, name := range nameStep.FindAllString(f.Name, -1) {
			path = append(path, value.UnquoteName(name))
		}
	}
	if path == nil {
		path = []string{f.Name}
	}
	t.Schema, t.Declared = WithField(t.Schema, path, f.Type), append(t.Declared, strings.Join(path, "."))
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
