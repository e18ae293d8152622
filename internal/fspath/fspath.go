// Package fspath says what a path in the cluster is, and which paths are reserved.
package fspath

import (
	"strings"
	"unicode/utf8"

	"github.com/gfskit/gfskit/internal/fault"
)

// The limits on what a caller may name.
const (
	MaxNameBytes = 255
	MaxPathBytes = 4096
	MaxDepth     = 256
)

// Trash is where deleted files can still be read. It is in no listing.
const Trash = "/.trash"

// Clean returns the one spelling of a path: no scheme, and no doubled or
// final slash. It refuses "." and "..", rather than guess what they meant.
func Clean(path string) (string, error) {
	names, err := Split(path)
	return "/" + strings.Join(names, "/"), err
}

// Split checks a path and returns its names. The root has none.
func Split(path string) ([]string, error) {
	path = strings.TrimPrefix(path, "gfs:")
	switch {
	case !strings.HasPrefix(path, "/"):
		return nil, fault.Errorf(fault.Invalid, "a cluster path must start with /")
	case len(path) > MaxPathBytes:
		return nil, fault.Errorf(fault.Invalid, "a path may have at most %d bytes", MaxPathBytes)
	case !utf8.ValidString(path) || strings.ContainsRune(path, 0):
		return nil, fault.Errorf(fault.Invalid, "a path must be UTF-8 without NUL")
	}
	names := make([]string, 0, strings.Count(path, "/"))
	for name := range strings.SplitSeq(path, "/") {
		switch {
		case name == "." || name == "..":
			return nil, fault.Errorf(fault.Invalid, "a cluster path may not contain %q", name)
		case len(name) > MaxNameBytes:
			return nil, fault.Errorf(fault.Invalid, "a name may have at most %d bytes", MaxNameBytes)
		case name != "":
			names = append(names, name)
		}
	}
	if len(names) > MaxDepth {
		return nil, fault.Errorf(fault.Invalid, "a path may have at most %d names", MaxDepth)
	}
	return names, nil
}

// Join returns the path of name in the clean path dir.
func Join(dir, name string) string {
	if dir == "/" {
		return dir + name
	}
	return dir + "/" + name
}

// Below returns the rest of path if it is dir or lies under it. Both are clean.
func Below(dir, path string) (rest string, ok bool) {
	if path == dir {
		return "", true
	}
	return strings.CutPrefix(path, Join(dir, ""))
}

// OpenFileAttribute is the attribute by which a directory names the open file of its series.
const OpenFileAttribute = "gfs.open"
