package main

import (
	"context"
	"errors"
	"io/fs"
	"iter"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/fspath"
)

// wildcards are the characters that mean more than themselves in a pattern.
const wildcards = `*?[{\`

// isPattern reports whether a path, whose Stat gave err, is to be matched. One that exists never is.
func isPattern(name string, err error) bool {
	return errors.Is(err, fs.ErrNotExist) && strings.ContainsAny(name, wildcards)
}

func errNoMatch(pattern string) error { return refusal("match", pattern, "nothing matches") }

// named yields the file that an operand is, or else those that it matches.
func named(ctx context.Context, client *gfs.Client, operand string) iter.Seq2[*gfs.FileInfo, error] {
	return func(yield func(*gfs.FileInfo, error) bool) {
		info, err := client.Stat(ctx, operand)
		if !isPattern(operand, err) {
			yield(info, err)
			return
		}
		found := false
		for info, err := range client.Glob(ctx, operand) {
			found = true
			if !yield(info, err) {
				return
			}
		}
		if !found {
			yield(nil, errNoMatch(operand))
		}
	}
}

// readEach calls read with each file that the operands name, all of them of one
// version of the namespace. A bad operand fails only when its turn comes.
func readEach(ctx context.Context, client *gfs.Client, operands []string, read func(*gfs.FileInfo) error) error {
	if len(operands) == 1 && !strings.ContainsAny(operands[0], wildcards) {
		file, err := client.Stat(ctx, operands[0]) // one file is one version, however often it is replaced
		if err != nil {
			return err
		}
		return read(file)
	}
	var badOperand error
	files, err := gfs.Collect(func(yield func(*gfs.FileInfo, error) bool) {
		badOperand = nil
		for _, operand := range operands {
			for file, err := range named(ctx, client, operand) {
				if err != nil && !errors.Is(err, gfs.ErrChanged) && !errors.Is(err, gfs.ErrUnavailable) {
					badOperand = err
					return
				}
				if !yield(file, err) {
					return
				}
			}
		}
	})
	if err != nil {
		return err
	}
	for _, file := range files {
		if err := read(file); err != nil {
			return err
		}
	}
	return badOperand
}

// matchesToChange returns one version of a pattern's outermost matches, without the cluster's own files.
func matchesToChange(cmd *cobra.Command, client *gfs.Client, pattern string) ([]*gfs.FileInfo, error) {
	matches, err := gfs.Collect(client.Glob(cmd.Context(), pattern))
	if err != nil {
		return nil, err
	}
	warned := ""
	matches = slices.DeleteFunc(outermost(matches), func(match *gfs.FileInfo) bool {
		dir, ok := spared(pattern, match.Path())
		if ok && dir != warned {
			warnSpared(cmd, dir)
			warned = dir
		}
		return ok
	})
	if len(matches) == 0 {
		return nil, errNoMatch(pattern)
	}
	return matches, nil
}

// outermost leaves out the matches that lie below an earlier one, which takes them along.
func outermost(matches []*gfs.FileInfo) (kept []*gfs.FileInfo) {
	for _, match := range matches {
		if len(kept) == 0 || !strings.HasPrefix(match.Path(), inside(kept[len(kept)-1].Path(), "")) {
			kept = append(kept, match)
		}
	}
	return kept
}

// spared returns the reserved directory, if any, that keeps a match from being
// changed. A pattern reaches one only by spelling out its name.
func spared(pattern, match string) (dir string, ok bool) {
	dir, ok = fspath.ReservedDir(match)
	if !ok || strings.Contains(pattern, dir[1:]) {
		return "", false
	}
	return dir, true
}

func warnSpared(cmd *cobra.Command, dir string) {
	warn(cmd, "left "+dir+" alone, since the cluster keeps its own files there; name it to include it")
}
