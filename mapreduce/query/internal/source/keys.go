package source

import (
	"context"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/internal/format/hive"
	"github.com/gfskit/gfskit/internal/format/rowtext"
	"github.com/gfskit/gfskit/internal/format/value"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
)

// addKeys makes columns of the directories above some files.
func (t *Table) addKeys(files []search.Input) {
	t.nestedKeys = map[string]bool{}
	paths := slices.Clip(t.files.Listed())
	for _, file := range files {
		paths = append(paths, file.Name)
		var own []string
		for _, dir := range slices.Backward(hive.Directories(file.Name)) {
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
	dirs := directoriesIn(paths)
	for _, key := range t.Keys {
		switch i := t.Schema.Index(key); {
		case i < 0:
			t.Schema = append(t.Schema, inferKey(key, dirs[key]))
		case !allFit(dirs[key], t.Schema[i]): // the files have the column too, but their type will not do
			t.Schema[i] = inferKey(key, dirs[key])
		}
	}
}

// directoriesIn returns the different ones in some paths, by their keys.
func directoriesIn(paths []string) map[string][]hive.Directory {
	names := map[string]bool{}
	for _, file := range paths {
		for name := range strings.SplitSeq(file, "/") {
			if strings.Contains(name, "=") {
				names[name] = true
			}
		}
	}
	dirs := map[string][]hive.Directory{}
	for name := range names {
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
	column := values.Schema()[0]
	if !allFit(dirs, column) {
		column.Type = value.Type{Kind: value.Text}
	}
	return column
}

func allFit(dirs []hive.Directory, column value.Field) bool {
	return !slices.ContainsFunc(dirs, func(dir hive.Directory) bool {
		_, err := readKey(dir, column, rowtext.Options{FixedScale: true})
		return err != nil
	})
}

// readKey takes only the name that a value would be written under, unless the user has given the type. So two
// directories never give one value, and no word means null. Times are exempt, since each program writes them in its own way.
func readKey(dir hive.Directory, column value.Field, opts rowtext.Options) (value.Value, error) {
	t := column.Type
	v, err := rowtext.NewCellReader(column, opts).Read(dir.Text())
	if err != nil || slices.Contains(opts.Declared, column.Name) || v.Kind() >= value.Time {
		return v, err
	}
	if string(value.AppendText(nil, value.Canonical(v, t), t)) != dir.Text() {
		return v, fmt.Errorf("the column %.200q has %.60q, which is not how its type %v is written; give %s",
			column.Name, dir.Text(), t, schemaFlag([]string{column.Name}, value.Type{Kind: value.Text}))
	}
	return v, nil
}

// warnOfHidden tells of a column of a file whose first rows differ from the directory that takes its place.
// own is the schema without the directories.
func (t *Table) warnOfHidden(ctx context.Context, in search.Input, own value.Schema) {
	const rows = 100
	for _, dir := range hive.Directories(in.Name) {
		if own.Index(dir.Key) < 0 {
			continue
		}
		file, err := t.files.open(ctx, in)
		if err != nil {
			return
		}
		column := own[own.Index(dir.Key)]
		key, _ := readKey(dir, column, rowtext.Options{Declared: own.Names()})
		compare := upTo(rows, func(row value.Row) error {
			if row[0].IsNull() || row[0].Text() == dir.Text() || value.Compare(row[0], key) == 0 {
				return nil
			}
			t.warn("%s: the directory %s hides the file's own column %q, which has other values", in.Name, dir.Name, dir.Key)
			return errEnough
		})
		spec := Spec{Schema: own, CSV: t.CSV, Columns: [][]string{{dir.Key}}}
		file.Input.Name = path.Base(file.Input.Name)
		_, _ = look(ctx, file, 0, func(s split) error { return s.read(t.CSV, newReader(spec, s, compare)) }) // the job reports any error
		file.File.Close()
	}
}
