package gfs_test

import (
	"path"
	"strings"

	"github.com/gfskit/gfskit/gfs"
)

// node is a file or a directory. It is a value, so a copy of a tree shares nothing that changes.
type node struct {
	content    []byte // nil for a directory
	final      bool
	attributes [3]string // the values of attributeNames
}

var attributeNames = [3]string{"x", "y", openFile: gfs.OpenFileAttribute}

const openFile = 2

// tree has every path but the root.
type tree map[string]node

func (t tree) isFile(p string) bool { return t[p].content != nil }

// inSeries reports whether p is named as the open file of its directory.
func (t tree) inSeries(p string) bool { return t[path.Dir(p)].attributes[openFile] == path.Base(p) }

// cut returns what is at or under top, by the rest of its path.
func (t tree) cut(top string) tree {
	part := tree{}
	for p, n := range t {
		if p == top || strings.HasPrefix(p, top+"/") {
			part[p[len(top):]] = n
		}
	}
	return part
}

func (t tree) remove(top string) tree {
	part := t.cut(top)
	for rest := range part {
		delete(t, top+rest)
	}
	return part
}

// graft adds a part at top, with its parents.
func (t tree) graft(top string, part tree) {
	for rest, n := range part {
		t[top+rest] = n
	}
	for dir := path.Dir(top); dir != "/"; dir = path.Dir(dir) {
		if !t.has(dir) {
			t[dir] = node{}
		}
	}
}

func (t tree) has(p string) bool {
	_, ok := t[p]
	return ok || p == "/"
}

// underFile reports whether a file is in the way of p.
func (t tree) underFile(p string) bool {
	return p != "/" && (t.isFile(path.Dir(p)) || t.underFile(path.Dir(p)))
}

func (t tree) canHoldFile(p string) bool { return !t.underFile(p) && (!t.has(p) || t.isFile(p)) }

// canReceive reports whether p is free, in a directory that exists.
func (t tree) canReceive(p string) bool { return !t.has(p) && t.has(path.Dir(p)) && !t.underFile(p) }
