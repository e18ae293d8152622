package search

import (
	"cmp"
	"context"
	"io/fs"
	"iter"
	"math"
	"slices"

	"github.com/gfskit/gfskit/gfs"
)

// A Browser finds some of the files that a [Search] would, and lists only the directories above those.
// It passes over empty files, and does not mind a tree that changes meanwhile.
type Browser struct {
	local, cluster *walker
	roots          []*node
	listed         []string
}

// A node is a path that is opened when it is first needed.
type node struct {
	name    string
	isArg   bool
	pattern string // which matched the name, if one did
	above   []fs.FileInfo

	opened   bool
	file     *Input // nil for a directory, and for what is left out
	children []*node
	err      error
}

// Browse does no I/O. client may be nil if no argument is in the cluster, and so may prune.
func Browse(ctx context.Context, client *gfs.Client, args []string, prune func(path string, isDir bool) bool) *Browser {
	s := New(nil, math.MaxInt32)
	s.Prune = prune
	b := &Browser{local: s.newWalker(localTree{ctx}, sightings{}), cluster: s.newWalker(newClusterTree(ctx, client, s.Limit), sightings{})}
	for _, arg := range args {
		b.roots = append(b.roots, &node{name: arg, isArg: true})
	}
	return b
}

// Listed returns the paths that have been seen so far, opened or not.
func (b *Browser) Listed() []string { return b.listed }

// All yields the files in order. It can go on after an error.
func (b *Browser) All() iter.Seq2[Input, error] {
	return func(yield func(Input, error) bool) {
		seen := map[string]bool{} // "**" matches a directory and also the files in it
		var each func(nodes []*node) bool
		each = func(nodes []*node) bool {
			for _, n := range nodes {
				b.open(n)
				switch {
				case n.err != nil && !yield(Input{}, n.err):
					return false
				case n.file != nil && !seen[n.name] && !yield(*n.file, nil):
					return false
				case !each(n.children):
					return false
				}
				seen[n.name] = true
			}
			return true
		}
		each(b.roots)
	}
}

// Spread returns up to n files in order: the first, the last, and others from all parts of the tree.
// It passes over what cannot be listed, but returns the first such error of an argument itself.
func (b *Browser) Spread(n int) (files []Input, err error) {
	files = b.spread(b.roots, n, false)
	for _, root := range b.roots {
		err = cmp.Or(err, root.err)
	}
	return files, err
}

// spread starts at the last node if it goes backwards and can take only one file.
func (b *Browser) spread(nodes []*node, n int, backwards bool) []Input {
	switch {
	case len(nodes) == 0:
		return nil
	case len(nodes) == 1:
		b.open(nodes[0])
		if file := nodes[0].file; file != nil {
			return []Input{*file}
		}
		return b.spread(nodes[0].children, n, backwards)
	}
	first, second := nodes[:len(nodes)/2], nodes[len(nodes)/2:]
	if n == 1 {
		if backwards {
			first, second = second, first
		}
		if files := b.spread(first, 1, backwards); files != nil {
			return files
		}
		return b.spread(second, 1, backwards)
	}
	early := b.spread(first, n/2, false)
	late := b.spread(second, n-len(early), true)
	if len(early) == n/2 && len(early)+len(late) < n { // the first half may have more
		early = b.spread(first, n-len(late), false)
	}
	return slices.Concat(early, late)
}

func (b *Browser) open(n *node) {
	if n.opened {
		return
	}
	n.opened = true
	w := b.local
	if InCluster(n.name) {
		w = b.cluster
	}
	w.files = nil
	n.err = n.expand(w)
	if len(w.files) > 0 && w.files[0].HasData() {
		n.file = &w.files[0]
		n.file.Explicit = n.isArg
	}
	for _, child := range n.children {
		b.listed = append(b.listed, child.name)
	}
}

// expand leaves the node's file, if it is one, in w.files.
func (n *node) expand(w *walker) error {
	switch {
	case n.isArg && n.name == Stdio:
		w.files = []Input{{Name: Stdio}}
		return nil
	case n.isArg:
		info, err := w.stat(n.name)
		if isPattern(n.name, err) {
			return n.match(w)
		}
		if err != nil || !info.IsDir() {
			w.files, err = w.expand(Arg{Path: n.name})
			return err
		}
		if err := w.checkNotInTable(n.name, n.name); err != nil {
			return err
		}
	case n.pattern != "":
		if _, omitted := w.passedOverPart(n.pattern, n.name); omitted {
			return nil
		}
		if err := w.checkNotInTable(n.pattern, n.name); err != nil {
			return err
		}
	case w.passesOver(n.name):
		return nil
	}
	dir, children, err := w.visit(n.name, n.above)
	above := append(slices.Clip(n.above), dir)
	for _, child := range children {
		n.children = append(n.children, &node{name: child, above: above})
	}
	return err
}

func (n *node) match(w *walker) error {
	matches, err := w.glob(n.name)
	if err == nil && len(matches) == 0 {
		err = ErrNoMatch
	}
	if err != nil {
		return PathError("input", n.name, err)
	}
	matches, err = wholeTopics(w.tree, n.name, matches)
	for _, match := range matches {
		n.children = append(n.children, &node{name: match, pattern: n.name})
	}
	return err
}
