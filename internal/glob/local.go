package glob

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"

	"github.com/bmatcuk/doublestar/v4"
)

// Dotfiles says whether * and ? match the dot that starts a name.
type Dotfiles bool

// The choices for [Local].
const (
	WithDotfiles    Dotfiles = true
	WithoutDotfiles Dotfiles = false
)

// Local returns the sorted paths that a pattern matches on this machine. As in a shell,
// any part of it can match a symbolic link to a directory, but ** goes no further down one.
// It reads a directory once, however many ways the pattern has to reach it.
func Local(ctx context.Context, pattern string, dotfiles Dotfiles) ([]string, error) {
	pattern = filepath.Clean(pattern)
	if err := Check(pattern); err != nil {
		return nil, err
	}
	roots := map[string]rests{"": {}, "/": {}}
	for _, plain := range expand(pattern) {
		rest, absolute := strings.CutPrefix(filepath.Clean(plain), "/")
		if absolute {
			roots["/"].add(rest)
		} else if plain != "" {
			roots[""].add(rest)
		}
	}
	s := search{ctx: ctx, dotfiles: dotfiles}
	for root, rests := range roots {
		if err := s.visit(root, rests); err != nil {
			return nil, err
		}
	}
	slices.Sort(s.matches)
	return s.matches, nil
}

// rests are the ends of a pattern that are left to match below a path. The empty one means that the path matches.
type rests map[string]bool

// add also takes a leading ** for no names at all.
func (r rests) add(rest string) {
	r[rest] = true
	if first, after, _ := strings.Cut(rest, "/"); first == "**" {
		r.add(after)
	}
}

type search struct {
	ctx      context.Context
	dotfiles Dotfiles
	matches  []string
}

// visit takes "" for the working directory.
func (s *search) visit(path string, todo rests) error {
	if err := s.ctx.Err(); err != nil {
		return err
	}
	if todo[""] {
		s.matches = append(s.matches, cmp.Or(path, "."))
	}
	delete(todo, "")
	entries, err := candidates(path, todo)
	if err != nil {
		return err
	}
	for name, mode := range entries {
		child := filepath.Join(path, name)
		next := s.step(todo, name, mode.IsDir(), linksToDir(child, mode))
		if err := s.visit(child, next); err != nil {
			return err
		}
	}
	return nil
}

// step returns what is left of each rest that takes an entry for its first name.
func (s *search) step(todo rests, name string, isDir, linksToDir bool) rests {
	next := rests{}
	for rest := range todo {
		first, after, _ := strings.Cut(rest, "/")
		isWild := strings.HasPrefix(first, "*") || strings.HasPrefix(first, "?")
		switch {
		case isWild && (name == "." || name == ".."): // another rest has spelled it
		case isWild && s.dotfiles == WithoutDotfiles && strings.HasPrefix(name, "."):
		case after != "" && !isDir && !linksToDir:
		case first == "**" && isDir:
			next.add(rest)
		case first == "**":
			next.add(after)
		case doublestar.MatchUnvalidated(first, name):
			next.add(after)
		}
	}
	return next
}

var escape = regexp.MustCompile(`\\(.)`)

// candidates returns the types of those entries of a directory that may match. A name
// without wildcards is looked up, since a directory can be entered and yet not be readable.
func candidates(dir string, todo rests) (map[string]fs.FileMode, error) {
	found, wildcards := map[string]fs.FileMode{}, false
	for rest := range todo {
		first, _, _ := strings.Cut(rest, "/")
		if strings.ContainsAny(first, "*?[") {
			wildcards = true
			continue
		}
		name := escape.ReplaceAllString(first, "$1")
		info, err := os.Lstat(filepath.Join(dir, name))
		if err == nil {
			found[name] = info.Mode().Type()
		} else if !absent(err) {
			return nil, err
		}
	}
	if !wildcards {
		return found, nil
	}
	entries, err := os.ReadDir(cmp.Or(dir, "."))
	if err != nil && !absent(err) {
		return nil, err
	}
	for _, entry := range entries {
		found[entry.Name()] = entry.Type()
	}
	return found, nil
}

func linksToDir(path string, mode fs.FileMode) bool {
	if mode&fs.ModeSymlink == 0 {
		return false
	}
	info, err := os.Stat(path)
	// One that cannot be followed counts, so that the error comes out.
	return err == nil && info.IsDir() || err != nil && !absent(err)
}

func absent(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) || errors.Is(err, syscall.ELOOP)
}
