package search

import (
	"io/fs"
	"path/filepath"
	"slices"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/mapreduce/internal/topic"
	"github.com/gfskit/gfskit/recordio"
)

// isTopic reports whether a directory with these entries is a topic, or a copy of one.
func isTopic(dir fs.FileInfo, children []string) bool {
	stored, ok := dir.(*gfs.FileInfo)
	return ok && recordio.IsTopic(stored) || topic.HasEntries(baseNames(children))
}

func baseNames(paths []string) []string {
	names := make([]string, len(paths))
	for i, path := range paths {
		names[i] = filepath.Base(path)
	}
	return names
}

// addTopic makes one input of a topic. In the cluster its segments come and go, so
// they are no sightings, and are listed again when they are copied.
func (w *walker) addTopic(name string, info fs.FileInfo, children []string) error {
	in := Input{Name: name, Info: info}
	var segments []string
	for _, child := range children {
		switch base := filepath.Base(child); {
		case topic.IsSegment(base):
			segments = append(segments, child)
		case passedOver(base):
			w.omitted.noteName(child)
		default:
			w.omitted[child] = omission{reason: "it is in a topic, and is not a segment"}
		}
	}
	for _, segment := range segments {
		info, err := w.stat(segment)
		if err != nil {
			return PathError("input", segment, err)
		}
		in.Segments = append(in.Segments, Input{Name: segment, Info: info})
		if !InCluster(name) {
			w.seen[segment] = info
		}
	}
	if err := topic.CheckRun(baseNames(segments)); err != nil && !InCluster(name) {
		return PathError("input", name, err)
	}
	w.files = append(w.files, in)
	return nil
}

// wholeTopics puts a topic in the place of its segments, if a pattern would match any
// segment of it. Other patterns choose among the segments, which are then plain files.
func wholeTopics(t tree, pattern string, matches []string) (whole []string, _ error) {
	pattern = filepath.Clean(pattern)
	covered := map[string]bool{} // by directory
	for _, match := range matches {
		dir := filepath.Dir(match)
		if !topic.IsSegment(filepath.Base(match)) {
			whole = append(whole, match)
			continue
		}
		if _, judged := covered[dir]; !judged {
			var err error
			covered[dir], err = coversTopic(t, pattern, dir)
			if err != nil {
				return nil, PathError("input", dir, err)
			}
			if covered[dir] && !slices.Contains(whole, dir) {
				whole = append(whole, dir)
			}
		}
		if !covered[dir] {
			whole = append(whole, match)
		}
	}
	return whole, nil
}

func coversTopic(t tree, pattern, dir string) (bool, error) {
	matches := func(name string) bool { return doublestar.PathMatchUnvalidated(pattern, filepath.Join(dir, name)) }
	if !matches(topic.FirstName) || !matches(topic.LastName) {
		return false, nil
	}
	info, err := t.stat(dir)
	if err != nil {
		return false, err
	}
	children, err := t.children(dir)
	return isTopic(info, children), err
}
