package search

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// A walker finds the files of a job's arguments in one tree.
type walker struct {
	tree
	*Search
	seen   sightings
	tables map[string]string // what describeTable has said of each directory

	arg   Arg
	files []Input // of that argument
}

func (s *Search) newWalker(t tree, seen sightings) *walker {
	return &walker{tree: t, Search: s, seen: seen, tables: map[string]string{}}
}

// expand returns the files that an argument stands for. A file whose name looks
// like a pattern stands for itself.
func (w *walker) expand(of Arg) ([]Input, error) {
	w.arg, w.files = of, nil
	arg := of.Path
	info, err := w.stat(arg)
	switch {
	case err == nil && w.prunes(arg, info.IsDir()):
		return nil, nil
	case err == nil && !info.IsDir():
		if info.Mode().IsRegular() {
			w.seen[arg] = info
		}
		// Naming its files is the way to read a table regardless. A shell may have named them, though.
		if dir, description := w.tableAbove(filepath.Dir(arg), arg); description != "" {
			w.doubts[dir] = description
		}
		return []Input{{Name: arg, Info: info, Explicit: true}}, nil
	case err == nil:
		if err := w.checkNotInTable(arg, arg); err != nil {
			return nil, err
		}
		err = w.walk(arg, nil)
		if len(w.files) == 1 && w.files[0].Name == arg { // a topic
			w.files[0].Explicit = true
		}
		return w.files, err
	case !isPattern(arg, err):
		return nil, PathError("input", arg, err)
	}
	return w.expandPattern(arg)
}

// isPattern takes an argument, and the error of looking for a file of that very name.
func isPattern(arg string, err error) bool {
	return errors.Is(err, fs.ErrNotExist) && strings.ContainsAny(arg, "*?[{")
}

func (w *walker) expandPattern(arg string) ([]Input, error) {
	matches, err := w.glob(arg)
	if err != nil {
		return nil, PathError("input", arg, err)
	}
	matches = slices.DeleteFunc(matches, func(match string) bool {
		part, found := w.passedOverPart(arg, match)
		if found {
			w.omitted.noteName(part)
		}
		return found
	})
	if len(matches) == 0 {
		return nil, PathError("input", arg, ErrNoMatch)
	}
	matches, err = wholeTopics(w.tree, arg, matches)
	if err != nil {
		return nil, err
	}
	for _, match := range matches {
		if err := w.checkNotInTable(arg, match); err != nil {
			return nil, err
		}
		if err := w.walk(match, nil); err != nil {
			return nil, err
		}
	}
	// "**" matches a directory and also the files in it, which are still read once.
	slices.SortFunc(w.files, func(a, b Input) int { return strings.Compare(a.Name, b.Name) })
	return slices.CompactFunc(w.files, func(a, b Input) bool { return a.Name == b.Name }), nil
}

// walk finds all the files at or below a path.
func (w *walker) walk(name string, above []fs.FileInfo) error {
	dir, children, err := w.visit(name, above)
	if err != nil {
		return err
	}
	for _, child := range children {
		if w.passesOver(child) {
			w.omitted.noteName(child)
			continue
		}
		if err := w.walk(child, append(above, dir)); err != nil {
			return err
		}
	}
	return nil
}

// visit adds a file or a topic to those that were found, or else lists a directory.
// It follows symbolic links, but not into one of the directories above.
func (w *walker) visit(name string, above []fs.FileInfo) (dir fs.FileInfo, children []string, _ error) {
	info, err := w.stat(name)
	switch {
	case err != nil && w.dangles(name):
		w.omitted[name] = omission{reason: "it is a symbolic link to nothing"}
		return nil, nil, nil
	case err != nil:
		return nil, nil, PathError("input", name, err)
	case len(w.files) > w.Limit:
		return nil, nil, TooMany(w.Limit)
	case w.prunes(name, info.IsDir()):
		return nil, nil, nil
	case info.Mode().IsRegular():
		w.files, w.seen[name] = append(w.files, Input{Name: name, Info: info}), info
		return nil, nil, nil
	case !info.IsDir() || slices.ContainsFunc(above, func(dir fs.FileInfo) bool { return os.SameFile(dir, info) }):
		return nil, nil, nil
	}
	w.seen[name] = info
	children, err = w.children(name)
	if err != nil {
		return nil, nil, PathError("input", name, err)
	}
	if isTopic(info, children) {
		return nil, nil, w.addTopic(name, info, children)
	}
	names := baseNames(children)
	table := describeTable(w.tree, name, func(entry string) bool { return slices.Contains(names, entry) })
	if table != "" {
		return nil, nil, tableError(name, table)
	}
	return info, children, nil
}

// prunes reports whether the partitions that the user chose leave a path out.
func (w *walker) prunes(name string, isDir bool) bool {
	pruned := w.Prune != nil && w.arg.Side == "" && w.Prune(name, isDir)
	if pruned && w.pruned == "" && (w.Needless == nil || !w.Needless(name, isDir)) {
		w.pruned = name
	}
	return pruned
}
