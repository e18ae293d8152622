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
	"github.com/gfskit/gfskit/internal/printable"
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
	return values.Schema()[0]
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
			fmt.Fprintln(t.files.opts.Stderr, "warning:", printable.Line(fmt.Sprintf(
				"%s: the directory %s hides the file's own column %q, which has other values", in.Name, dir.Name, dir.Key)))
			return errEnough
		})
		spec := Spec{Schema: own, CSV: t.CSV, Columns: [][]string{{dir.Key}}}
		file.Input.Name = path.Base(file.Input.Name)
		_, _ = look(ctx, file, 0, func(s split) error { return s.read(t.CSV, newReader(spec, s, compare)) }) // the job reports any error
		file.File.Close()
	}
}
