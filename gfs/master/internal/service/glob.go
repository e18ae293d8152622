package service

import (
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/internal/fspath"
	"github.com/gfskit/gfskit/internal/glob"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// query is a tree to walk, and which of its nodes to return.
type query struct {
	root string
	glob string // relative to root; empty for everything
	// levels are the glob's leading names, each of which matches one level of the tree.
	levels []string
	deep   bool // the glob goes on with ** or {}, which may span levels
	// skipsStages keeps wildcards out of trees that are still being built.
	skipsStages bool
}

func parseQuery(req *gfsv1.FindRequest) (query, error) {
	if _, ok := req.GetQuery().(*gfsv1.FindRequest_Glob); !ok {
		root, err := fspath.Clean(req.GetRoot())
		return query{root: root, deep: true}, err
	}
	pattern, err := fspath.Clean(req.GetGlob())
	if err != nil {
		return query{}, err
	}
	if err := glob.Check(pattern); err != nil {
		return query{}, err
	}
	var q query
	if q.root, q.glob = doublestar.SplitPattern(pattern); q.glob == "" {
		return q, nil
	}
	q.skipsStages = !fspath.AsksForStages(q.glob)
	for level := range strings.SplitSeq(q.glob, "/") {
		if q.deep = strings.Contains(level, "**") || strings.Contains(level, "{") || !doublestar.ValidatePattern(level); q.deep {
			break
		}
		q.levels = append(q.levels, level)
	}
	return q, nil
}

// judge says, cheaply, whether a node may match and whether any below it may.
func (q query) judge(names []string) (candidate bool, next namespace.Step) {
	if q.skipsStages && slices.ContainsFunc(names, fspath.Staged) {
		return false, namespace.Skip
	}
	for i, name := range names[:min(len(names), len(q.levels))] {
		if !doublestar.MatchUnvalidated(q.levels[i], name) {
			return false, namespace.Skip
		}
	}
	if q.deep || len(names) < len(q.levels) {
		return len(names) >= len(q.levels), namespace.Enter
	}
	return len(names) == len(q.levels), namespace.Skip
}

// filter finishes what judge began, outside the state's lock.
func (q query) filter(page []description) []description {
	if !q.deep || q.glob == "" {
		return page
	}
	return slices.DeleteFunc(page, func(d description) bool {
		rest, _ := fspath.Below(q.root, d.info.GetPath())
		return rest == "" || !doublestar.MatchUnvalidated(q.glob, rest)
	})
}
