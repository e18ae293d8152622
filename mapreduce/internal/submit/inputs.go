package submit

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/format"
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

// files returns those that hold the input's bytes.
func (in input) files() []input {
	if in.isTopic() {
		return in.segments
	}
	return []input{in}
}

// A tree is one of the two places where inputs are found.
type tree interface {
	stat(name string) (fs.FileInfo, error)
	// children returns the paths in a directory, in order.
	children(dir string) ([]string, error)
	glob(pattern string) ([]string, error)
	// dangles reports whether a name that was found is a symbolic link to nothing.
	dangles(name string) bool
}

// expand returns the files that an argument stands for. A file whose name looks
// like a pattern stands for itself.
func expand(t tree, arg string, omitted omissions, seen sightings) ([]input, error) {
	w := walker{tree: t, omitted: omitted, seen: seen}
	info, err := t.stat(arg)
	switch {
	case err == nil && !info.IsDir():
		if info.Mode().IsRegular() {
			seen[arg] = info
		}
		return []input{{name: arg, info: info, explicit: true}}, nil
	case err == nil:
		err = w.walk(arg, nil)
		if len(w.found) == 1 && w.found[0].name == arg { // a topic
			w.found[0].explicit = true
		}
		return w.found, err
	case !errors.Is(err, fs.ErrNotExist) || !strings.ContainsAny(arg, "*?[{"):
		return nil, pathError("input", arg, err)
	}
	matches, err := t.glob(arg)
	if err != nil {
		return nil, pathError("input", arg, err)
	}
	matches = slices.DeleteFunc(matches, func(match string) bool {
		hidden, found := hiddenPart(arg, match)
		if found {
			omitted.noteHidden(hidden)
		}
		return found
	})
	if len(matches) == 0 {
		return nil, pathError("input", arg, errNoMatch)
	}
	matches, err = wholeTopics(t, arg, matches)
	if err != nil {
		return nil, err
	}
	for _, match := range matches {
		if err := w.walk(match, nil); err != nil {
			return nil, err
		}
	}
	// "**" matches a directory and also the files in it, which are still read once.
	slices.SortFunc(w.found, func(a, b input) int { return strings.Compare(a.name, b.name) })
	return slices.CompactFunc(w.found, func(a, b input) bool { return a.name == b.name }), nil
}

// hiddenPart returns a match up to its first hidden name. A pattern reaches
// such names only by spelling their first character.
func hiddenPart(pattern, match string) (hidden string, found bool) {
	spelled := slices.DeleteFunc(strings.Split(filepath.ToSlash(pattern), "/"), func(part string) bool { return !format.Hidden(part) })
	names := strings.Split(filepath.ToSlash(match), "/")
	i := slices.IndexFunc(names, func(name string) bool {
		return format.Hidden(name) && !slices.ContainsFunc(spelled, func(part string) bool {
			return part == name || doublestar.MatchUnvalidated(part, name)
		})
	})
	return strings.Join(names[:i+1], "/"), i >= 0
}

type walker struct {
	tree
	found   []input
	omitted omissions
	seen    sightings
}

// walk follows symbolic links, but not into one of the directories above.
func (w *walker) walk(name string, above []fs.FileInfo) error {
	info, err := w.stat(name)
	switch {
	case err != nil && w.dangles(name):
		w.omitted[name] = "it is a symbolic link to nothing"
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
	for _, child := range children {
		if format.Hidden(filepath.Base(child)) {
			w.omitted.noteHidden(child)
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

type localTree struct{}

func (localTree) dangles(name string) bool {
	_, err := os.Stat(name)
	link, linkErr := os.Lstat(name)
	nowhere := errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ELOOP) || errors.Is(err, syscall.ENOTDIR)
	return nowhere && linkErr == nil && link.Mode()&fs.ModeSymlink != 0
}

func (localTree) stat(name string) (fs.FileInfo, error) { return os.Stat(name) }

func (localTree) children(dir string) ([]string, error) {
	entries, err := os.ReadDir(dir)
	names := make([]string, len(entries))
	for i, entry := range entries {
		// Not Join, whose cleaning is wrong for a ".." after a symbolic link.
		names[i] = strings.TrimSuffix(dir, string(filepath.Separator)) + string(filepath.Separator) + entry.Name()
	}
	return names, err
}

func (localTree) glob(pattern string) ([]string, error) {
	return doublestar.FilepathGlob(pattern, doublestar.WithFailOnIOErrors(), doublestar.WithNoFollow())
}

// A clusterTree remembers what listings said, which saves a call for each file.
type clusterTree struct {
	ctx    context.Context
	fs     *gfs.Client
	listed map[string]fs.FileInfo
}

func (clusterTree) dangles(string) bool { return false }

func (t clusterTree) stat(name string) (fs.FileInfo, error) {
	if info := t.listed[name]; info != nil {
		return info, nil
	}
	return t.fs.Stat(t.ctx, name)
}

func (t clusterTree) children(dir string) ([]string, error) { return t.collect(t.fs.List(t.ctx, dir)) }

func (t clusterTree) glob(pattern string) ([]string, error) {
	return t.collect(t.fs.Glob(t.ctx, pattern))
}

func (t clusterTree) collect(entries iter.Seq2[*gfs.FileInfo, error]) (names []string, err error) {
	for info, err := range entries {
		if err != nil {
			return nil, err
		}
		name := scheme + info.Path()
		if names, t.listed[name] = append(names, name), info; len(names) > 2*maxInputs {
			return nil, errTooManyInputs
		}
	}
	return names, nil
}
