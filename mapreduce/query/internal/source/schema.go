package source

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/internal/format/hive"
	"github.com/gfskit/gfskit/internal/format/rowtext"
	"github.com/gfskit/gfskit/internal/format/value"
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
	t.Schema, t.Declared = withField(t.Schema, path, f.Type), append(t.Declared, strings.Join(path, "."))
}

func withField(fields value.Schema, path []string, t value.Type) value.Schema {
	fields = slices.Clone(fields)
	if fields.Index(path[0]) < 0 {
		fields = append(fields, value.Field{Name: path[0]})
	}
	f := &fields[fields.Index(path[0])]
	if len(path) > 1 {
		t = value.Type{Kind: value.Struct, Fields: withField(f.Type.Fields, path[1:], t)}
	}
	f.Type = t
	return fields
}
