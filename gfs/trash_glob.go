package gfs

import (
	"cmp"
	"context"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/gfskit/gfskit/internal/fspath"
	"github.com/gfskit/gfskit/internal/glob"
)

// GlobTrash returns what was last deleted from the paths that match a pattern
// of [Client.Glob], sorted by those paths. Give each Info's path to [Client.Undelete].
//
// It also looks into deleted trees, but never mixes two directories that have
// had one path. It leaves out what would come back as part of another match.
func (c *Client) GlobTrash(ctx context.Context, pattern string) ([]TrashItem, error) {
	matches, err := c.deletedMatches(ctx, pattern)
	if err != nil {
		return nil, pathError("match", pattern, err)
	}
	slices.SortStableFunc(matches, func(a, b deleted) int { return b.Deleted.Compare(a.Deleted) })
	latest := map[string]uint64{} // for each directory, the tree that its last deleted match is in
	chosen := map[string]TrashItem{}
	for _, match := range matches {
		dir := path.Dir(match.OriginalPath)
		if _, ok := latest[dir]; !ok {
			latest[dir] = match.tree
		}
		if _, ok := chosen[match.OriginalPath]; !ok && latest[dir] == match.tree {
			chosen[match.OriginalPath] = match.TrashItem
		}
	}
	var items []TrashItem
	for name, item := range chosen {
		dir := path.Dir(name)
		for dir != "/" && chosen[dir].Info == nil {
			dir = path.Dir(dir)
		}
		if dir == "/" {
			items = append(items, item)
		}
	}
	slices.SortFunc(items, func(a, b TrashItem) int { return cmp.Compare(a.OriginalPath, b.OriginalPath) })
	return items, nil
}

type deleted struct {
	TrashItem
	tree uint64 // the ID of the directory that it went with; zero if it went by itself
}

var wildcard = regexp.MustCompile(`[*?\[\]{}\\]`)

// deletedMatches returns every version of every match.
func (c *Client) deletedMatches(ctx context.Context, pattern string) (matches []deleted, err error) {
	if pattern, err = fspath.Clean(pattern); err != nil {
		return nil, err
	}
	if err := glob.Check(pattern); err != nil {
		return nil, err
	}
	base, _ := doublestar.SplitPattern(pattern)
	// As in Glob, /dir/** does not match /dir.
	isMatch := func(name string) bool { return name != base && doublestar.MatchUnvalidated(pattern, name) }
	for item, err := range c.Trash(ctx) {
		if err != nil {
			return nil, err
		}
		if isMatch(item.OriginalPath) {
			matches = append(matches, deleted{item, 0})
			continue
		}
		if !item.Info.IsDir() || !mayHoldMatches(item.OriginalPath, pattern, base) {
			continue
		}
		for info, err := range c.Glob(ctx, wildcard.ReplaceAllString(item.Info.Path(), `\$0`)+"/**") {
			if err != nil {
				return nil, err
			}
			if name := item.OriginalPath + strings.TrimPrefix(info.Path(), item.Info.Path()); isMatch(name) {
				matches = append(matches, deleted{TrashItem{info, name, item.Deleted, item.Expires}, item.Info.ID()})
			}
		}
	}
	return matches, nil
}

// mayHoldMatches spares most deleted trees a search. The pattern starts with base.
func mayHoldMatches(dir, pattern, base string) bool {
	_, above := fspath.Below(dir, base)
	_, below := fspath.Below(base, dir)
	return above || below && (strings.Contains(pattern, "**") || strings.Count(dir, "/") < strings.Count(pattern, "/"))
}
