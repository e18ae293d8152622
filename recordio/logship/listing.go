package logship

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// clockTick is longer than the step of the clock from which files get their times.
const clockTick = 20 * time.Millisecond

// An entry is a regular file near the log.
type entry struct {
	name string
	status
	kind kind
}

type kind int

const (
	unrelated  kind = iota
	current         // at the log's path
	rotated         // app.log.1, app.log-20260301, or what Config.Rotated matches
	infixed         // app-1.log, which may as well be another program's log
	compressed      // a rotated or infixed name, and then .gz or the like
)

// A listing is the log's directory at one moment, and the files that Config.Rotated matches.
type listing struct {
	path    string // the log's, after symbolic links
	entries []entry
}

// steadyListing fails with errMoving if a rotation is under way, since a file that is renamed
// while its directory is read can be missed. Any file of the log that it lacks is born after all that it has.
func (s *shipper) steadyListing() (listing, error) {
	first, err := s.list()
	if err != nil {
		return first, err
	}
	time.Sleep(min(clockTick, time.Until(time.Unix(0, first.latestBirth()).Add(clockTick))))
	second, err := s.list()
	if err != nil {
		return first, err
	}
	ours := func(l listing) []entry {
		return l.filter(func(e entry) bool { return e.kind != unrelated || s.tracked(e.id) != nil })
	}
	if !slices.EqualFunc(ours(first), ours(second), func(a, b entry) bool { return a.name == b.name && a.id == b.id }) {
		return first, errMoving
	}
	return first, nil
}

func (s *shipper) list() (listing, error) {
	l := listing{path: resolve(s.cfg.File)}
	siblings, err := os.ReadDir(filepath.Dir(l.path))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return l, err
	}
	matches, _ := filepath.Glob(s.cfg.Rotated) // the pattern has been checked
	kinds := map[string]kind{}
	for _, sibling := range siblings {
		name := filepath.Join(filepath.Dir(l.path), sibling.Name())
		kinds[name] = unrelated
		if s.cfg.Rotated == "" {
			kinds[name] = kindOf(name, l.path)
		}
	}
	for _, name := range matches {
		kinds[resolve(name)] = rotated
		if compressedSuffix.MatchString(name) {
			kinds[resolve(name)] = compressed
		}
	}
	kinds[l.path] = current
	for name, kind := range kinds {
		found, err := s.stat(name)
		switch {
		case err == nil && found.regular:
			l.entries = append(l.entries, entry{name, found, kind})
		case err != nil && kind != unrelated && !errors.Is(err, fs.ErrNotExist):
			return l, err
		}
	}
	slices.SortFunc(l.entries, func(a, b entry) int { return strings.Compare(a.name, b.name) })
	return l, nil
}

// resolve follows symbolic links, also one whose file has just been renamed.
func resolve(name string) string {
	const maxLinks = 40
	name, _ = filepath.Abs(name) // it fails only without a working directory, in which no pattern matches
	for range maxLinks {
		if dir, err := filepath.EvalSymlinks(filepath.Dir(name)); err == nil {
			name = filepath.Join(dir, filepath.Base(name))
		}
		target, err := os.Readlink(name)
		if err != nil {
			break
		}
		if !filepath.IsAbs(target) {
			target = filepath.Join(filepath.Dir(name), target)
		}
		name = target
	}
	return name
}

var (
	stamp            = regexp.MustCompile(`^[._-][0-9][0-9._:TZ+-]*$`)
	compressedSuffix = regexp.MustCompile(`\.(gz|bz2|xz|zst|zstd|lz4|lz|lzma|lzo|zip|Z|br|sz)$`)
)

func kindOf(name, path string) kind {
	if plain := compressedSuffix.ReplaceAllString(name, ""); plain != name && kindOf(plain, path) != unrelated {
		return compressed
	}
	if rest, ok := strings.CutPrefix(name, path); ok && stamp.MatchString(rest) {
		return rotated
	}
	extension := filepath.Ext(path)
	rest, starts := strings.CutPrefix(name, strings.TrimSuffix(path, extension))
	rest, ends := strings.CutSuffix(rest, extension)
	if starts && ends && stamp.MatchString(rest) {
		return infixed
	}
	return unrelated
}

const maxNumber = 999

// number returns the N of a name like app.log.N, or 0 if it has a date or nothing there.
func (l listing) number(name string) int {
	n, err := strconv.Atoi(strings.TrimPrefix(name, l.path+"."))
	if err != nil || n < 0 || n > maxNumber {
		return 0
	}
	return n
}

func (l listing) filter(keep func(entry) bool) []entry {
	return slices.DeleteFunc(slices.Clone(l.entries), func(e entry) bool { return !keep(e) })
}

// find prefers the log's path, and then a rotated name, among the links to one file.
func (l listing) find(id identity) (found entry, ok bool) {
	for _, e := range l.entries {
		if e.id == id && (!ok || found.kind == unrelated || e.kind == current) {
			found, ok = e, true
		}
	}
	return found, ok
}

func (l listing) named(name string) (entry, bool) {
	i := slices.IndexFunc(l.entries, func(e entry) bool { return e.name == name })
	if i < 0 {
		return entry{}, false
	}
	return l.entries[i], true
}

func (l listing) latestBirth() (latest int64) {
	for _, e := range l.entries {
		if e.kind != unrelated && e.kind != compressed {
			latest = max(latest, e.born())
		}
	}
	return latest
}
