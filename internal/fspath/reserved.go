package fspath

import "strings"

// Some names hold gfskit's own work, and not a user's files. Wildcards and totals treat those differently.
const (
	// jobs is where the layer above the file system keeps its state.
	jobs = "/.mapreduce"

	// StagePrefix starts the name of a directory in which a tree is built before it appears.
	StagePrefix = ".gfs-put-"
	// StagedTree is the name of the one entry of such a directory.
	StagedTree = "tree"
)

// ReservedDir returns the reserved directory that a clean path is or lies in, if there is one.
func ReservedDir(path string) (dir string, ok bool) {
	if path == jobs || strings.HasPrefix(path, jobs+"/") {
		return jobs, true
	}
	return "", false
}

// Staged reports whether any name in a path is that of an unfinished tree.
func Staged(path string) bool {
	return strings.HasPrefix(path, StagePrefix) || strings.Contains(path, "/"+StagePrefix)
}

// AsksForStages reports whether a pattern spells out enough of their names to mean unfinished trees.
func AsksForStages(pattern string) bool { return strings.Contains(pattern, ".gfs") }
