package glob

import (
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/bmatcuk/doublestar/v4"
)

func makeTree(t testing.TB, files ...string) {
	t.Chdir(t.TempDir())
	for _, file := range files {
		name, target, isLink := strings.Cut(file, " -> ")
		err := os.MkdirAll(filepath.Dir(name), 0o777)
		if isLink {
			err = errors.Join(err, os.Symlink(target, name))
		} else {
			err = errors.Join(err, os.WriteFile(name, nil, 0o666))
		}
		if err != nil {
			t.Fatal(err)
		}
	}
}

func TestLinksAndSpecialNames(t *testing.T) {
	makeTree(t, "l/h1/a", "l/h1/.b", "e/a", "e/deep/a", "l/h2 -> ../e", "l/loop -> loop", "l/gone -> none", "l/h1/up -> ..", "{x,y}", "*")
	for pattern, want := range map[string]string{
		"l/*/a":          "l/h1/a l/h2/a",
		"l/**/a":         "l/h1/a l/h2/a",
		"l/*/**/a":       "l/h1/a l/h2/a l/h2/deep/a",
		"l/*":            "l/gone l/h1 l/h2 l/loop",
		"l/h1/*":         "l/h1/a l/h1/up",
		"l/h1/.*":        "l/h1/.b",
		"{l/h1,e}/a":     "e/a l/h1/a",
		"e/**":           "e e/a e/deep e/deep/a",
		"e/a/**":         "",
		`\{x,y\}`:        "{x,y}",
		`{\*,[{]x[,]y?}`: "* {x,y}",
		"{/dev/null,e}":  "/dev/null e",
	} {
		got, err := Local(t.Context(), pattern, WithoutDotfiles)
		if err != nil || strings.Join(got, " ") != want {
			t.Errorf("%s matches %q, %v; want %s", pattern, got, err, want)
		}
	}
}

func TestADeepTreeIsSearchedOnce(t *testing.T) {
	file := "g/" + strings.Repeat("d/", 100) + "x"
	makeTree(t, file)
	// Each visit of a path asks the context once.
	ctx := &counting{Context: t.Context()}
	got, err := Local(ctx, "g/**/d/**/d/**/d/**/x", WithDotfiles)
	if err != nil || !slices.Equal(got, []string{file}) || ctx.asked > 110 {
		t.Errorf("got %q, %v, in %d visits", got, err, ctx.asked)
	}
	ended, end := context.WithCancel(t.Context())
	end()
	if _, err := Local(ended, "**", WithDotfiles); !errors.Is(err, context.Canceled) {
		t.Errorf("after the context has ended: %v", err)
	}
}

type counting struct {
	context.Context
	asked int
}

func (c *counting) Err() error {
	c.asked++
	return nil
}

func TestRandomPatternsMatchAsInTheCluster(t *testing.T) {
	makeTree(t, "a/a/a", "a/a/b", "a/b", "a/.a/b", "ab/b/ab", "b", ".b")
	paths := strings.Fields(".b a a/.a a/.a/b a/a a/a/a a/a/b a/b ab ab/b ab/b/ab b")
	parts := []string{"a", "b", "*", "**", "?", "a*", "[ab]", "[^a]", "{a,b}", "{a/a,*b}", "{a,{b,ab}}", ".*"}
	random := rand.New(rand.NewPCG(1, 2))
	for range 1000 {
		names := make([]string, 1+random.IntN(4))
		for i := range names {
			names[i] = parts[random.IntN(len(parts))]
		}
		pattern := strings.Join(names, "/")
		if strings.HasSuffix(pattern, "**") { // which depends on what is a directory, and Match cannot know
			pattern += "/*"
		}
		want := slices.DeleteFunc(slices.Clone(paths), func(path string) bool { return !doublestar.MatchUnvalidated(pattern, path) })
		got, err := Local(t.Context(), pattern, WithDotfiles)
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("%s matches %q, %v; want %q", pattern, got, err, want)
		}
	}
}

func FuzzExpand(f *testing.F) {
	for _, seed := range []string{"{a,b}{c,}", `{a,{b,c}/d}\{`, "[{]{a,[,]}", "{{a},b}", "{[]},],[!],]}"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, pattern string) {
		if Check(pattern) != nil {
			return
		}
		plain := expand(pattern)
		if len(plain) > maxAlternatives || slices.ContainsFunc(plain, func(p string) bool { return !doublestar.ValidatePattern(p) }) {
			t.Errorf("%q expands to %d patterns: %.200q", pattern, len(plain), plain)
		}
	})
}

func TestAlternativesAreCountedExactly(t *testing.T) {
	for _, pattern := range []string{"a", "{a,b}/{c,d,e}", "{{1,2,3,4,5,6}-{1,2,3,4},{a,b,c,d,e,f}-{u,v,w,x,y,z}}", `\{a,b\}{,[,]}`} {
		if got, want := alternatives(pattern), len(expand(pattern)); got != want {
			t.Errorf("%s has %d, not %d", pattern, want, got)
		}
	}
}
