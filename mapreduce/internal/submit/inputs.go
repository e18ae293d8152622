package submit

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
)

const (
	scheme = "gfs:"
	stdio  = "-"
	// maxInputs keeps a job's description within one message.
	maxInputs = 50_000
)

var errTooManyInputs = fmt.Errorf("the input has more than the limit of %d files", maxInputs)

var errNoMatch = errors.New("the pattern matches nothing")

func inCluster(arg string) bool { return strings.HasPrefix(arg, scheme) }

// clusterPath is for arguments that the file system has accepted.
func clusterPath(arg string) string { return path.Clean(strings.TrimPrefix(arg, scheme)) }

// An input is one file of a job, or a topic, which the job takes for one file.
type input struct {
	name     string      // a local path, a gfs: path or stdio
	info     fs.FileInfo // nil for stdio
	explicit bool
	arg      Arg     // that led to it
	segments []input // of a topic
}

func (in input) isTopic() bool { return in.info != nil && in.info.IsDir() }

// hasData is true of a stream, which cannot be known to be empty.
func (in input) hasData() bool {
	return slices.ContainsFunc(in.files(), func(file input) bool {
		return file.info == nil || !file.info.Mode().IsRegular() || file.info.Size() > 0
	})
}

// files returns those that hold the input's bytes.
func (in input) files() []input {
	if in.isTopic() {
		return in.segments
	}
	return []input{in}
}

// A walker finds the files of a job's arguments in one tree.
type walker struct {
	tree
	omitted omissions
	doubts  map[string]string
	seen    sightings
	tables  map[string]string // what describeTable has said of each directory

	found []input // for the current argument
}

func (s *submission) newWalker(t tree, seen sightings) *walker {
	return &walker{tree: t, omitted: s.omitted, doubts: s.doubts, seen: seen, tables: map[string]string{}}
}

// expand returns the files that an argument stands for. A file whose name looks
// like a pattern stands for itself.
func (w *walker) expand(arg string) ([]input, error) {
	w.found = nil
	info, err := w.stat(arg)
	switch {
	case err == nil && !info.IsDir():
		if info.Mode().IsRegular() {
			w.seen[arg] = info
		}
		// Naming its files is the way to read a table regardless. A shell may have named them, though.
		if dir, description := w.tableAbove(filepath.Dir(arg), arg); description != "" {
			w.doubts[dir] = description
		}
		return []input{{name: arg, info: info, explicit: true}}, nil
	case err == nil:
		if err := w.checkNotInTable(arg, arg); err != nil {
			return nil, err
		}
		err = w.walk(arg, nil)
		if len(w.found) == 1 && w.found[0].name == arg { // a topic
			w.found[0].explicit = true
		}
		return w.found, err
	case !errors.Is(err, fs.ErrNotExist) || !strings.ContainsAny(arg, "*?[{"):
		return nil, pathError("input", arg, err)
	}
	return w.expandPattern(arg)
}

func (w *walker) expandPattern(arg string) ([]input, error) {
	matches, err := w.glob(arg)
	if err != nil {
		return nil, pathError("input", arg, err)
	}
	matches = slices.DeleteFunc(matches, func(match string) bool {
		part, found := w.passedOverPart(arg, match)
		if found {
			w.omitted.noteName(part)
		}
		return found
	})
	if len(matches) == 0 {
		return nil, pathError("input", arg, errNoMatch)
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
	slices.SortFunc(w.found, func(a, b input) int { return strings.Compare(a.name, b.name) })
	return slices.CompactFunc(w.found, func(a, b input) bool { return a.name == b.name }), nil
}

// walk follows symbolic links, but not into one of the directories above.
func (w *walker) walk(name string, above []fs.FileInfo) error {
	info, err := w.stat(name)
	switch {
	case err != nil && w.dangles(name):
		w.omitted[name] = omission{reason: "it is a symbolic link to nothing"}
		return nil
	case err != nil:
		return pathError("input", name, err)
	case len(w.found) > maxInputs:
		return errTooManyInputs
	case info.Mode().IsRegular():
		w.found, w.seen[name] = append(w.found, input{name: name, info: info}), info
		return nil
	case !info.IsDir() || slices.ContainsFunc(above, func(dir fs.FileInfo) bool { return os.SameFile(dir, info) }):
		return nil
	}
	w.seen[name] = info
	children, err := w.children(name)
	if err != nil {
		return pathError("input", name, err)
	}
	if isTopic(info, children) {
		return w.addTopic(name, info, children)
	}
	names := baseNames(children)
	table := describeTable(w.tree, name, func(entry string) bool { return slices.Contains(names, entry) })
	if table != "" {
		return tableError(name, table)
	}
	for _, child := range children {
		if w.passesOver(child) {
			w.omitted.noteName(child)
			continue
		}
		if err := w.walk(child, append(above, info)); err != nil {
			return err
		}
	}
	return nil
}

// pathError names the path as the user wrote it, and its role instead of a system call.
func pathError(role, name string, err error) error {
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		err = inner.Err
	}
	return &fs.PathError{Op: role, Path: name, Err: err}
}
